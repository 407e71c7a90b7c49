using System.Numerics.Tensors;
using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Screening;
using GpuSurv.Analyses.Screening.Refits;
using GpuSurv.Analyses.Screening.Tails;
using GpuSurv.Contracts;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Hazard;

/// <summary>
/// A parametric hazard model as a screen's null model. Its terms are the ones that the solver's own kernels compute.
/// </summary>
internal sealed class HazardNullModel : NullModel
{
    // A piece that nobody survives can have an infinite rate, and the derivatives need a finite sum.
    private const double Certain = 1e100;

    private readonly ExtensibleHazardModel model;
    private readonly IntervalData data;
    private readonly Lazy<MarkerRefits> refits;
    private readonly Lazy<FitResult> fit;
    private readonly Lazy<IntervalShifts> shifts;
    private readonly double[] residuals;
    private readonly double[] curvature;
    private readonly NuisanceTerms nuisance;

    /// <summary>
    /// For a plan's sample, a fold or a replicate, and some of the covariates. Rows that it leaves out have no weight.
    /// </summary>
    public HazardNullModel(ExtensibleHazardModel model, FitOptions options, Job job, FitPlan plan, int[] free)
    {
        this.model = model;
        data = model.Data;
        FitOptions newton = options with { Solver = SolverKind.Newton };
        var terms = new HazardNullTerms(model, newton, job, plan, free);
        bool isWhole = plan is { Fold: < 0, Replicate: 0 };
        double[] weights = isWhole ? data.Weights : terms.Weights;
        Frequencies = isWhole ? data.Population.Frequencies : weights;
        residuals = terms.Residuals;
        (curvature, nuisance) = data.IsRightTruncated ? terms.FromSquaredScores(weights) : terms.FromInformation();

        // A sample's score statistics only rank the markers, and the model's variance serves for that.
        Sandwich = options is SelectOptions ? null : model.TermsOfSandwich(free, job.Workspace);
        Solution solution = terms.Solution;
        refits = new(() => new(model, solution, free, newton, job));
        fit = new(() => FitDescription.Of(model.Likelihood, solution, [], options, job));
        double[] predictors = Predictors(solution, free, job.Workspace);
        shifts = new(() => new(Hazards(predictors), weights, Transform.ProportionalHazards));
    }

    private HazardNullModel(
        ExtensibleHazardModel model,
        FitOptions options,
        Job job,
        FitResult result,
        Solution solution
    )
        : this(model, options, job, new FitPlan(solution.Parameters), Estimable(model.Likelihood)) => fit = new(result);

    public override FitResult Fit => fit.Value;

    public override int[] Rows => data.Rows;

    public override double[] Frequencies { get; }

    public override bool[] HasEvent => data.Population.HasEvent;

    public override ShiftModel Shifts => shifts.Value;

    public override double[][] NuisanceCovariance => nuisance.Covariance;

    public override IReadOnlyList<StratumTerms> Strata => nuisance.Strata;

    public override SandwichTerms? Sandwich { get; }

    /// <summary>For the whole data and all covariates.</summary>
    public static HazardNullModel Of(HazardLikelihood likelihood, FitOptions options, Job job)
    {
        FitResult result = NullFits.Fit(likelihood, options, job, out Solution solution);
        return new(new(likelihood), options, job, result, solution);
    }

    public override double[] Residuals(int effect) => residuals;

    public override double[] Curvature(int effect, int other) => curvature;

    public override double[][] Cross(int effect) => nuisance.Cross;

    public override IReadOnlyList<MarkerFit> Refit(IReadOnlyList<MarkerStart> markers) =>
        refits.Value.Run(markers, takesNuisanceStep: !data.IsRightTruncated);

    private static int[] Estimable(Likelihood likelihood)
    {
        int[] all = [.. Enumerable.Range(0, likelihood.Columns.Count)];
        return [.. all.Except(Estimator.LeftOut(likelihood, all))];
    }

    /// <summary>By row of the design.</summary>
    private double[] Predictors(Solution solution, int[] free, Workspace workspace)
    {
        double[] predictors = [.. model.Design.Offset?.Centred ?? new double[model.DesignRows]];
        foreach (int j in free)
            TensorPrimitives.MultiplyAdd(model.Column(j, workspace), solution.Parameters[j], predictors, predictors);
        return predictors;
    }

    /// <summary>A changing covariate counts at its last value for the risk.</summary>
    private RowHazards[] Hazards(double[] predictors)
    {
        double[] survived = HazardsOver(Stretch.Survived, predictors);
        double[] within = HazardsOver(Stretch.Event, predictors);
        double[] window = HazardsOver(Stretch.Window, predictors);
        var rows = new RowHazards[data.Count];
        for (int segment = 0; segment < predictors.Length; segment++)
        {
            int row = model.SegmentRows?[segment] ?? segment;
            double kind = data.ObservationOf(row);

            // The hazard at an exact time is a constant factor of the likelihood.
            double atEvent = kind == Observation.Exact ? 1 : within[row];
            double risk = Math.Exp(predictors[segment]);
            rows[row] = new(kind, risk, survived[row], atEvent, Window: window[row], Stratum: data.Strata[row]);
        }

        return rows;
    }

    /// <summary>Each row's cumulative hazard over a stretch.</summary>
    private double[] HazardsOver(int stretch, double[] predictors)
    {
        IntervalData segments = data.DesignRows;
        double[] hazards = new double[predictors.Length];
        for (int segment = 0; segment < hazards.Length; segment++)
        {
            (double from, double to) = HazardStretches.Of(segments, stretch, segment);
            if (!(to > from))
                continue;
            Baseline baseline = Fit.BaselineAtMeans ?? Fit.Strata[segments.Strata[segment]].BaselineAtMeans!;
            double atEnd = baseline.CumulativeHazard(to, predictors[segment]);
            hazards[segment] = Math.Clamp(atEnd - baseline.CumulativeHazard(from, predictors[segment]), 0, Certain);
        }

        return model.Sum(hazards);
    }
}
