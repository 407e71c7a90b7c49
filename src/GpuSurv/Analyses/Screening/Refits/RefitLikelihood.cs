namespace GpuSurv;

/// <summary>A model with a column for each of one marker's effects.</summary>
internal sealed class RefitLikelihood(Likelihood inner, int effects, Func<Batch, Objective> createObjective)
    : ExtendedLikelihood(inner, Enumerable.Repeat(MarkerColumn, effects))
{
    /// <summary>A marker as <see cref="MarkerStart.Values"/> scales it.</summary>
    public static DesignColumn MarkerColumn { get; } = new("the marker", 0, 1, 1);

    public override Objective CreateObjective(Batch batch) => createObjective(batch);
}
