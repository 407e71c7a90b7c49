using GpuSurv.Contracts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Screening.Refits;

/// <summary>A model with a column for each of one marker's effects.</summary>
internal sealed class RefitLikelihood(Likelihood inner, int effects, Func<Batch, Objective> createObjective)
    : ExtendedLikelihood(inner, Enumerable.Repeat(MarkerColumn, effects))
{
    /// <summary>A marker as <see cref="MarkerStart.Values"/> scales it.</summary>
    public static DesignColumn MarkerColumn { get; } = new("the marker", 0, 1, 1);

    /// <summary>Gives the rows' scores, where all fits share the marker's columns.</summary>
    public Func<Solution, Job, RowScores>? ScoresOf { get; init; }

    public override Objective CreateObjective(Batch batch) => createObjective(batch);

    public override RowScores? Scores(Solution solution, Job job) => ScoresOf?.Invoke(solution, job);
}
