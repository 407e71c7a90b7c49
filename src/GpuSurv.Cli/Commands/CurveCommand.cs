using GpuSurv.Analyses.Curves;
using GpuSurv.IO;

namespace GpuSurv.Cli;

internal sealed class CurveCommand : ToolCommand
{
    private static readonly Flag By = new("--by", "COLUMN", "A curve for each value of this column.");

    public override string Name => "curve";

    public override string Summary => "Estimate Turnbull's survival curve, with a bootstrap band.";

    public override string Example =>
        "gpusurv curve examples/pbc-ascites.csv --by treated --bootstrap 200 --out curves";

    public override IReadOnlyList<Operand> Operands => [CohortInput.Operand];

    public override IEnumerable<Flag> Options =>
        [
            By,
            Flags.Strata with
            {
                Help = "As --by, for each combination of these columns.",
            },
            Flags.Bootstrap,
            Flags.Level,
            .. Flags.EventColumns,
            .. FeatureFlags.Of(CurveEstimator.Accepts),
            .. Flags.Running,
        ];

    public override IReadOnlyList<string> Files => [CurveView.FileName, ResultFolder.ReportFile];

    public override Outcome Run(Invocation invocation)
    {
        var options = invocation.Configure(new CurveOptions { Bootstrap = invocation.Integer(Flags.Bootstrap) ?? 0 });
        if (options.Bootstrap == 0)
            invocation.Refuse($"without {Flags.Bootstrap}", Flags.Level, Flags.Cluster);
        if (invocation.Has(By))
            invocation.Refuse($"when {By} is given", Flags.Strata);
        string? by = invocation.Text(By);
        ReadOptions reading = CohortInput.Options(invocation) with
        {
            Covariates = [],
            LabelColumns = by is null ? [] : [by],
        };
        CohortData data = CohortInput.Read(invocation, reading);
        options = options with
        {
            By = by is null ? data.Cohort.Strata : data.Labels[by],
            Level = invocation.Number(Flags.Level) ?? options.Level,
        };
        var result = Survival.Curve(data.Cohort, options, invocation.Progress, invocation.Cancellation);
        result = result with { Warnings = [.. data.Summary.Warnings, .. result.Warnings] };
        string? groups = data.Cohort.StrataColumns is { } columns ? string.Join(", ", columns) : by;
        var view = new CurveView(result, options, data, groups);
        return new(view.ToJson, view.ToText)
        {
            Files = [view.ToFile()],
            Report = () => view.ToReport(invocation),
            Converged = result.Converged,
            Warnings = result.Warnings,
            Backend = result.Backend,
            Placement = result.Placement,
            Seed = options.Seed,
        };
    }
}
