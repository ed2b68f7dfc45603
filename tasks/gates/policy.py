"""Which failures stop a run: a target's, too many predictors', or every model's."""

from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from factorcast.data_catalog.errors import GateError, InputError
from factorcast.data_catalog.study import Study
from factorcast.models.forecasters import Request
from factorcast.tasks.gates.suite import GateResult

_NOT_PUBLISHED = "Nothing was published."


def require_data(gates: Sequence[GateResult], study: Study, origins: Collection[pd.Period]) -> None:
    """Raise `GateError` if the gates so far leave too little to forecast from at `origins`."""
    findings = [finding for result in gates for finding in result.findings(origins)]
    for finding in findings:
        if finding.subject in study.targets:
            when = finding.first_origin
            if finding.origins > 1:
                when = f"{finding.origins} origins from {when} to {finding.last_origin}"
            raise GateError(
                f"The target {finding.subject} failed the gate on {finding.gate} data at {when}: "
                f"{finding.message}. {finding.remedy} {_NOT_PUBLISHED}"
            )
    failures = pd.concat(result.failures for result in gates)
    # A series that has not started yet is no part of the panel.
    unborn = (failures["check"] == "observations") & (failures["value"] == 0)
    panel = gates[0].subjects.sub(failures[unborn].groupby("origin").size(), fill_value=0)
    share = (failures[~unborn].groupby("origin").size() / panel).reindex([*map(str, origins)])
    if len(broken := share[share > study.gates.max_share_set_aside]):
        origin = broken.index[0]
        first = [f for v in gates for f in v.findings([pd.Period(origin, "M")])][:3]
        examples = "; ".join(f"{finding.subject}: {finding.message}" for finding in first)
        raise GateError(
            f"At {origin} the gates set aside {broken.iloc[0]:.0%} of the series ({examples}). "
            f"Mend the data, or raise gates.max_share_set_aside. {_NOT_PUBLISHED}"
        )


def require_requests(
    requests: Mapping[pd.Period, Sequence[Request]], study: Study, origins: Sequence[pd.Period]
) -> None:
    """Raise `InputError` if there was nothing to forecast at `origins`."""
    if not any(requests[origin] for origin in origins):
        raise InputError(
            f"From {origins[0]} to {origins[-1]}, no unpublished period of a target ends at one of "
            f"the horizons {list(study.horizons)}. Widen the span, or add horizons."
        )


def require_forecasts(forecasts: pd.DataFrame) -> None:
    """Raise `GateError` if a target has no forecast at all."""
    for target, status in forecasts.groupby("target")["status"]:
        if not (status == "ok").any():
            reason = status.mode().iloc[0].removeprefix("failed: ")
            raise GateError(f"Every forecast of {target} failed: {reason} {_NOT_PUBLISHED}")
