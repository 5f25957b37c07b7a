"""Fit the raw tagging file of the Upper Idrija, as its authors saved it, with command-line options alone."""

import json

import pandas as pd
from typer.testing import CliRunner

from instream_gen.cli import app
from instream_gen.errors import InputError
from instream_gen.fit.growth import fit_growth, read_captures
from validation.growth_reference import slovenia
from validation.verdicts import Verdicts, is_quick

CORRECTED = "--column tag=Mark_cor --column age=Age_cor"
SEPTEMBER = f"{CORRECTED} --where Month=9 --no-untagged"
FROM_COHORT = "--column tag=Mark_cor --column age= --column cohort=yob_cor"


def main() -> None:
    is_quick(__doc__)
    verdicts, path, fits = Verdicts(), slovenia("uppidri_df_pieced.csv"), {}
    try:
        read_captures(path)
        verdicts.judge(False, "with no options it should ask which column is the tag")
    except InputError as error:
        verdicts.judge("--column tag=HEADER" in str(error), "with no options it asks for --column tag=HEADER")

    for options in ("--column tag=Mark", CORRECTED, FROM_COHORT, f"{CORRECTED} --birthday 01-01", SEPTEMBER):
        result = CliRunner().invoke(
            app, ["fit", "growth", str(path), "--curve", "gompertz", "--json", *options.split()]
        )
        fit = fits[options] = json.loads(result.stdout)
        line = f"{options}: {fit['captures']:,} captures of {fit['fish']:,} fish, AIC {fit['aic']:.1f}"
        verdicts.judge(fit["converged"], line)

    raw = pd.read_csv(path)
    verdicts.judge(fits[CORRECTED]["captures"] == (raw["Age_cor"] >= 0).sum(), "only negative ages are left out")
    derived = read_captures(path, columns={"tag": "Mark_cor", "age": "", "cohort": "yob_cor"}).rows
    expected = (raw["Year"] - raw["yob_cor"]).to_numpy()[derived["line"] - 2]
    verdicts.judge((derived["age"] == expected).all(), "ages from cohorts are Year less yob_cor")

    # The paper's rows are the September captures of tagged fish aged 1 or more, but for one fish that was once aged -3.
    tags = sorted(set(raw["Mark_cor"].dropna()) - {"9284"})
    where = {"Month": "9", "Age_cor": [str(age) for age in range(1, 11)], "Mark_cor": tags}
    ours = read_captures(path, columns={"tag": "Mark_cor", "age": "Age_cor"}, where=where)
    theirs = read_captures(slovenia("captures.csv"), columns={"tag": "fish_id"}, where={"population": "UIdri_MT"})
    one, other = (fit_growth(captures, curve="gompertz").statistics for captures in (ours, theirs))
    line = f"the paper's rows: {one['captures']} captures, AIC {one['aic']:.2f}; from captures.csv {other['aic']:.2f}"
    verdicts.judge(abs(one["aic"] - other["aic"]) < 0.01, line)
    verdicts.exit()


if __name__ == "__main__":
    main()
