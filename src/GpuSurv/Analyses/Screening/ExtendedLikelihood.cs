using GpuSurv.Contracts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Screening;

/// <summary>A model with further columns after its own, which the objectives of another design serve.</summary>
internal abstract class ExtendedLikelihood(Likelihood inner, IEnumerable<DesignColumn> added) : Likelihood
{
    // The solver's arrays that have an entry for each column.
    private const long ColumnArrays = 4;

    public override string Name => inner.Name;

    public override IReadOnlyList<DesignColumn> Columns { get; } = [.. inner.Columns, .. added];

    public override DesignOffset? Offset => inner.Offset;

    public override IReadOnlyList<Extra> Extras => inner.Extras;

    public override Population Population => inner.Population;

    public override IReadOnlyList<Factor> Factors => inner.Factors;

    public override long BytesPerFit => inner.BytesPerFit + ColumnArrays * sizeof(double) * Columns.Count;

    public override bool ExtrasMustBeFinite => inner.ExtrasMustBeFinite;

    public override double LargestExtraDeviation => inner.LargestExtraDeviation;

    public override IReadOnlyList<int> Aliased(IReadOnlyList<int> coefficients) =>
        inner.Aliased([.. coefficients.Where(j => j < inner.Columns.Count)]);

    public override double[] Start() => Widen(inner.Start());

    public override double[] Reported(double[] parameters) =>
        [.. parameters.AsSpan(0, Columns.Count), .. inner.Reported(Narrow(parameters)).AsSpan(inner.Columns.Count)];

    public override double ReportedSlope(double[] parameters, int reported, int extra) =>
        inner.ReportedSlope(Narrow(parameters), reported, extra);

    public override FitResult Complete(FitResult result, Solution solution, Job job) =>
        inner.Complete(result, solution with { Parameters = Narrow(solution.Parameters), Information = null }, job);

    /// <summary>The inner model's parameters, with zeros for the added columns.</summary>
    public double[] Widen(double[] parameters) =>
        [
            .. parameters.AsSpan(0, inner.Columns.Count),
            .. new double[Columns.Count - inner.Columns.Count],
            .. parameters.AsSpan(inner.Columns.Count),
        ];

    private double[] Narrow(double[] parameters) =>
        [.. parameters.AsSpan(0, inner.Columns.Count), .. parameters.AsSpan(Columns.Count)];
}
