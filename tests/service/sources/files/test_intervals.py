import numpy as np
import pytest

from insula.dsp.errors import InputError
from support.logs import INTERVALS, kinds, lines, values

SECOND_OF = np.ceil(np.cumsum(INTERVALS) / 1000).astype(int)
BY_SECOND = [
    np.array(INTERVALS)[second == SECOND_OF].tolist() for second in range(SECOND_OF[-1] + 1)
]


def rows(header, write):
    return f"{header}\n" + lines("{},72,{}", range(99), map(write, BY_SECOND))


def joined(separator, template="{}"):
    return lambda listed: template.format(separator.join(map(str, listed)))


SEVERAL = {
    "commas in quotes": rows("time,hr,rr", joined(",", '"{}"')),
    "spaces": rows("time,hr,rr", joined(" ")),
    "semicolons": rows("time,hr,rr", joined(";")),
    "a list": rows("time,hr,rr", joined(", ", '"[{}]"')),
    "cells that run on": rows("time,hr,rr", joined(",")),
    "columns": rows("time,hr,rr1,rr2", lambda listed: ",".join(map(str, [*listed, 0, 0][:2]))),
}


@pytest.mark.parametrize("content", SEVERAL.values(), ids=SEVERAL)
def test_several_intervals_in_a_row_are_all_read(read, content):
    recording = read(content)
    assert values(recording, "ibi") == INTERVALS
    assert recording.get("ibi").times.tolist() == SECOND_OF.tolist()


def test_a_decimal_comma_is_not_a_list_and_a_second_version_is_not_more_beats(read):
    assert values(read("n;rr\n1;809,570\n2;812,125\n3;790,031\n"), "ibi") == [
        809.57,
        812.125,
        790.031,
    ]
    both = "rr1,rr2\n" + lines("{0},{0}", INTERVALS)
    assert values(read(both), "ibi") == INTERVALS


def latest_each_second(intervals):
    beats_s = np.cumsum(intervals) / 1000
    seconds = np.arange(2, int(beats_s[-1]) + 2)
    return seconds, np.array(intervals)[np.searchsorted(beats_s, seconds, side="right") - 1]


def test_an_interval_that_is_held_until_the_next_counts_once(read):
    slow = [ibi + 400 + n % 2 / 2 for n, ibi in enumerate(INTERVALS)]
    assert values(read("time,rr\n" + lines("{},{}", *latest_each_second(slow))), "ibi") == slow


def test_one_interval_a_second_of_a_faster_heart_is_not_taken_for_every_beat(read):
    sampled = latest_each_second(INTERVALS)
    recording = read("time,rr,hr\n" + lines("{},{},72", *sampled))
    assert kinds(recording) == {"hr": 1} and "lacks beats" in recording.notices[0]
    with pytest.raises(InputError, match="lacks beats"):
        read("time,rr\n" + lines("{},{}", *sampled))


def test_impossible_intervals_are_dropped_and_do_not_move_time(read):
    recording = read("rr\n" + lines("{}", [*INTERVALS[:9], 1878949389, 28, 65535, *INTERVALS[9:]]))
    assert values(recording, "ibi") == INTERVALS
    assert recording.duration_s == pytest.approx(sum(INTERVALS) / 1000)
    assert recording.notices == ["3 intervals that no heart gives were dropped"]
