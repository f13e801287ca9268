"""Every default model that a spec can name."""

from typing import Annotated

from pydantic import Field

from cdsim.spec.models.affine import AffineSpec
from cdsim.spec.models.common_shock import CommonShockSpec
from cdsim.spec.models.copula import CopulaModelSpec
from cdsim.spec.models.das_geng import DasGengSpec
from cdsim.spec.models.davis_lo import DavisLoSpec
from cdsim.spec.models.first_passage import FirstPassageSpec
from cdsim.spec.models.forward_hazard import ForwardHazardSpec
from cdsim.spec.models.jarrow_yu import JarrowYuSpec
from cdsim.spec.models.jump_intensity import JumpIntensitySpec
from cdsim.spec.models.log_factor import LogFactorSpec
from cdsim.spec.models.lognormal_intensity import LognormalIntensitySpec
from cdsim.spec.models.rating_migration import RatingMigrationSpec

AnyModelSpec = Annotated[
    DasGengSpec
    | CopulaModelSpec
    | AffineSpec
    | CommonShockSpec
    | DavisLoSpec
    | FirstPassageSpec
    | ForwardHazardSpec
    | JarrowYuSpec
    | JumpIntensitySpec
    | LogFactorSpec
    | LognormalIntensitySpec
    | RatingMigrationSpec,
    Field(discriminator="kind"),
]
