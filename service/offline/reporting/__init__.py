"""The frame and the chart style that every report shares."""
