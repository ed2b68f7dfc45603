"""The method `two-step-dfm`."""

from factorcast.models.forecasters.information import InformationSet
from factorcast.models.forecasters.mixed.state_space import StateSpaceForecaster
from factorcast.models.methods.dfm.two_step import Idiosyncratic, TwoStepDFM


class TwoStepDFMForecaster(StateSpaceForecaster):
    """`TwoStepDFM`."""

    idiosyncratic: Idiosyncratic = "white"

    def estimator(self, info: InformationSet) -> TwoStepDFM:
        return TwoStepDFM(self.n_factors, self.lags, self.idiosyncratic)
