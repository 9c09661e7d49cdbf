"""Train the demo's four-emotion ConvNet on simulated people: python -m scripts.train_demo_model"""

from insula.dsp.simulate.eeg import EMOTIONS
from insula.models.card import REPORT_FILE
from insula.models.recipes import load_recipe
from insula.models.shipped import DEMO_FOLDER, DEMO_PEAK_UV
from insula.service.offline.training.dataset import gather
from insula.service.offline.training.folder import train
from scripts.simulated_runs import emotion_run

# The simulator's other users count their people from 0, so none of theirs is trained on.
PEOPLE = range(1000, 1006)
N_TRIALS = 100


def main() -> None:
    recipe = load_recipe("convnet")
    runs = [emotion_run(person, N_TRIALS, DEMO_PEAK_UV, rate_hz=250.0) for person in PEOPLE]
    card = train(recipe, gather(recipe, runs, {name: name for name in EMOTIONS}), DEMO_FOLDER)
    (DEMO_FOLDER / REPORT_FILE).unlink()
    print(card.verdict)


if __name__ == "__main__":
    main()
