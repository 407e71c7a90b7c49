using GpuSurv.Contracts;
using GpuSurv.Data;
using GpuSurv.Families.Hazard.Weibull;

namespace GpuSurv.Cli;

internal sealed class WeibullFrontEnd : EventModelFrontEnd
{
    public override Family Family { get; } = new WeibullFamily();

    public override BaselineTable BaselineTable => HazardTables.Weibull;

    /// <summary>Version 0.1.0 took --solver newton here. The library refuses the other solver.</summary>
    protected override Feature FlaggedFeatures => base.FlaggedFeatures | Feature.EmSolver;

    public override string RatioName(FitResult fit) => RatioNames.Hazard;

    public override EventModel Model(Invocation invocation) => new WeibullModel();
}
