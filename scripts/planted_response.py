"""Show that a ConvNet learns a planted response, and nothing without one.

    python -m scripts.planted_response [compact|thesis]

Each simulated person has 30 channels and 48 trials of four emotions. The `thesis` network takes
about four minutes a person.
"""

import sys

from insula.models.evaluation import evaluate
from insula.models.recipes import load_recipe
from insula.service.offline.training.dataset import gather
from scripts.simulated_runs import emotion_run

N_TRIALS = 48
PEAK_UV = 60.0
# None of these was used to choose a setting.
PEOPLE = {"compact": (2, 3, 4, 5), "thesis": (2,)}


def main(architecture: str = "compact") -> None:
    recipe = load_recipe("convnet", architecture=architecture)
    for person in PEOPLE[architecture]:
        for peak_uv in (PEAK_UV, 0.0):
            examples = gather(recipe, [emotion_run(person, N_TRIALS, peak_uv)]).examples
            verdict = evaluate(recipe, examples).scores.verdict
            print(f"{architecture}, person {person}, {peak_uv:g} uV: {verdict}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
