namespace GpuSurv;

/// <summary>Proportional hazards with a baseline hazard that is constant between cuts (Wu and Cook 2015).</summary>
public sealed record PiecewiseModel : EventModel
{
    /// <summary>The inner break-points, in increasing order. By default, equal steps of Turnbull's curve.</summary>
    public IReadOnlyList<double>? Cuts { get; init; }

    /// <summary>The number of pieces when no cuts are given.</summary>
    public int Pieces { get; init; } = 4;

    internal override string Name => "piecewise";

    internal override Likelihood Bind(IntervalData data, Job job)
    {
        data.RequireSurvivors();
        return new PiecewiseLikelihood(data, data.Design(job), GpuSurv.Cuts.For(data, Cuts, Pieces, job), job);
    }
}
