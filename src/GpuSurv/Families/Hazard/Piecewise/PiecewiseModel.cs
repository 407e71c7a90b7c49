namespace GpuSurv;

/// <summary>Proportional hazards with a baseline hazard that is constant between cuts (Wu and Cook 2015).</summary>
public sealed record PiecewiseModel : EventModel
{
    /// <summary>The inner break-points, in increasing order. By default, as <see cref="Pieces"/> says.</summary>
    public IReadOnlyList<double>? Cuts { get; init; }

    /// <summary>
    /// The number of pieces, at equal steps of Turnbull's curve, when no cuts are given. If it is never set there are four,
    /// and cuts are added where the data reject those.
    /// </summary>
    public int Pieces
    {
        get => FixedPieces ?? GpuSurv.Cuts.DefaultPieces;
        init => FixedPieces = value;
    }

    internal int? FixedPieces { get; init; }

    internal override string Name => "piecewise";

    private RefinementGoal Goal { get; init; } = RefinementGoal.Fit;

    internal override Likelihood Bind(IntervalData data, Job job)
    {
        data.RequireSurvivors();
        HeapedTimes.Warn(data, job);
        return new PiecewiseLikelihood(data, data.Design(job), GpuSurv.Cuts.For(data, Cuts, FixedPieces, Goal, job), job);
    }

    internal override NullModel FitNull(Cohort cohort, FitOptions options, Job job) => Goal == RefinementGoal.Screen
        ? base.FitNull(cohort, options, job)
        : (this with { Goal = RefinementGoal.Screen }).FitNull(cohort, options, job);
}
