using GpuSurv.Analyses.Fitting;
using GpuSurv.Contracts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Stratification;
using GpuSurv.Families.Hazard.Histories;
using GpuSurv.Families.Hazard.Misfit;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Hazard;

/// <summary>
/// A parametric proportional hazards model of interval-censored rows, with one baseline for all or one for each
/// stratum. <see cref="HazardRows{THazard}"/> has the formula.
/// </summary>
internal abstract class HazardLikelihood(IntervalData data, Design design, Job job) : Likelihood
{
    // Two derivatives for each of up to three stretches.
    private const int DerivativeArrays = 6;

    public IntervalData Data => data;

    public Design Design => design;

    /// <summary>The order of the design's rows in the tables on the back end.</summary>
    public RowLayout Layout { get; } =
        RowLayout.Of(job.Workspace, data.DesignRows.Count, data.StratumNames is null ? null : data.DesignRows.Strata);

    /// <summary>The number of extras of one baseline.</summary>
    public int BaselineSize => Extras.Count / Layout.BaselineCount;

    /// <summary>How many of them, from the first, rise one for one with the log hazard.</summary>
    public virtual int LevelCount => BaselineSize;

    /// <summary>Whether the data are already known to accept the baseline's shape.</summary>
    public virtual bool IsShapeAccepted => false;

    public override IReadOnlyList<DesignColumn> Columns => design.Columns;

    public override DesignOffset? Offset => design.Offset;

    public override Population Population => data.Population;

    public override IReadOnlyList<Factor> Factors => data.DesignRows.Cohort.Factors;

    public override long BytesPerFit =>
        sizeof(double) * (long)Layout.Length * (SingleIndexObjective.RowArrays(BaselineSize) + DerivativeArrays)
        + HistoryTables.BytesPerFit(data, Columns.Count, BaselineSize)
        + StrataProfile.BytesPerFit(Layout, BaselineSize);

    public sealed override string? LikelyCauseOfFailure => data.IsRightTruncated ? RightTruncation.LowHazard : null;

    public override IReadOnlyList<int> Aliased(IReadOnlyList<int> coefficients) => design.Aliased(coefficients);

    /// <summary>
    /// Without the covariates, a right-truncated stratum may sink to a hazard so low that no gradient leads back.
    /// </summary>
    public sealed override double[] StartAfter(Solution empty, FitOptions options, Job job) =>
        Layout.StratumCount > 0 && data.IsRightTruncated ? Start() : base.StartAfter(empty, options, job);

    public sealed override Objective CreateObjective(Batch batch) => CreateObjective(batch, design);

    /// <summary>The same rows and baseline with other columns.</summary>
    public abstract SingleIndexObjective CreateObjective(Batch batch, Design columns);

    /// <summary>The same rows and baseline with other columns, on any job's back end.</summary>
    public abstract HazardLikelihood With(Design columns, Job job);

    public sealed override RowScores? Scores(Solution solution, Job job) => HazardScores.Of(this, solution, job);

    public sealed override Solution Review(BatchRunner runner, ParameterLayout layout, Solution solution) =>
        data.IsRightTruncated ? RightTruncation.Review(this, runner, layout, solution) : solution;

    public sealed override void ReviewPenalised(Solution solution, Job job)
    {
        if (data.IsRightTruncated)
            RightTruncation.WarnIfLevelIsVague(this, solution, job);
    }

    public sealed override FitResult Complete(FitResult result, Solution solution, Job job)
    {
        result = WithBaseline(result, solution, job);
        if (solution.Converged)
            BaselineWarnings.Add(this, result, job);
        return result;
    }

    /// <summary>Adds the baseline, or each stratum's, with warnings about its parameters.</summary>
    public FitResult WithBaseline(FitResult result, Solution solution, Job job)
    {
        if (data.StratumNames is not { } names)
        {
            if (solution.Converged)
                WarnOfBaseline(solution, job);
            return result with { BaselineAtMeans = BaselineOf(solution, stratum: 0) };
        }

        Stratum[] strata = StrataDescription.Count(Population, names, data.Strata);
        StrataDescription.WarnOfNoEvents(strata, job);
        StrataDescription.WarnOfBias(strata, Population, result.Coefficients, job);
        if (solution.Ending == Ending.Unbounded)
            return result with { Strata = strata };
        if (solution.Converged)
            WarnOfStrata(strata, solution, job);
        Stratum WithOwnBaseline(Stratum stratum, int number) =>
            stratum with
            {
                BaselineAtMeans = BaselineOf(solution, number),
            };
        return StrataDescription.Attach(result, strata.Select(WithOwnBaseline));
    }

    /// <summary>The baseline that some extras give, at the covariates' means.</summary>
    protected abstract Baseline BaselineFrom(ReadOnlySpan<double> extras);

    /// <summary>Warns about the parameters of a converged fit with no strata.</summary>
    protected virtual void WarnOfBaseline(Solution solution, Job job) { }

    /// <summary>
    /// Whether a stratum's extra is estimated on a bound that is a value of the model, such as a rate of 0.
    /// </summary>
    protected virtual bool IsOnNaturalBound(double extra) => false;

    private Baseline BaselineOf(Solution solution, int stratum)
    {
        int first = data.StratumStarts[stratum];
        int end = data.StratumStarts[stratum + 1];
        return BaselineFrom(solution.Parameters.AsSpan(Columns.Count + stratum * BaselineSize, BaselineSize)) with
        {
            Start = data.Entry[first..end].Min(),
            End = data.LastTimeOf(stratum),
        };
    }

    private void WarnOfStrata(Stratum[] strata, Solution solution, Job job)
    {
        bool IsOnBound(int stratum, int extra) =>
            IsOnNaturalBound(solution.Parameters[Columns.Count + stratum * BaselineSize + extra]);
        StrataDescription.WarnIfVague(strata, solution, IsOnBound, job);
    }
}
