using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Engine.Samples;

/// <summary>
/// The rows whose log-likelihoods a model adds up, how much each weighs, and how they form independent units. Their
/// order does not depend on that of the input.
/// </summary>
internal sealed record Population
{
    /// <summary>Rows that are independent subjects. <see cref="PopulationReader"/> makes any other kind.</summary>
    public Population(double[] frequencies, bool[] hasEvent, int[]? folds = null)
    {
        Frequencies = frequencies;
        HasEvent = hasEvent;
        Folds = folds;
        Weights = frequencies;
        Units = new(frequencies);
        Subjects = Units.Total;
        IsCounted = Array.TrueForAll(frequencies, double.IsInteger);
    }

    /// <summary>By row: how many subjects it stands for; positive.</summary>
    public double[] Frequencies { get; }

    /// <summary>By row. Folds are balanced on this.</summary>
    public bool[] HasEvent { get; }

    /// <summary>By row: the user's fold labels, if any.</summary>
    public int[]? Folds { get; }

    /// <summary>
    /// By row, what multiplies its log-likelihood: its frequency times its sampling weight. Sampling weights are scaled
    /// to a mean of 1 over the subjects.
    /// </summary>
    public double[] Weights { get; init; }

    public IndependentUnits Units { get; init; }

    /// <summary>
    /// The number of subjects, whatever their sampling weights. The solver's loss is minus the log-likelihood over
    /// this. With start and stop rows it is less than the sum of the weights.
    /// </summary>
    public double Subjects { get; init; }

    /// <summary>
    /// For start and stop rows: 1 for the row by which a subject is counted, and 0 for its others. Otherwise null.
    /// </summary>
    public double[]? CountsSubject { get; init; }

    /// <summary>Whether every weight is a whole number that counts subjects.</summary>
    public bool IsCounted { get; init; }

    public bool HasSamplingWeights { get; init; }

    /// <summary>Whether errors are a sandwich's. Likelihood ratios are then not chi-squared.</summary>
    public bool NeedsSandwich { get; init; }

    /// <summary>The number of rows.</summary>
    public int Count => Frequencies.Length;

    public bool HasStartAndStopRows => CountsSubject is not null;

    /// <summary>The number of events, whatever their sampling weights.</summary>
    public double Events => Frequencies.Where((_, row) => HasEvent[row]).Sum();

    /// <summary>The sum of the weights of the rows with events: the numerator of a rate.</summary>
    public double WeightedEvents => Weights.Where((_, row) => HasEvent[row]).Sum();

    /// <summary>
    /// As many independent events as the events are sure to be worth, whatever their weights and their dependence.
    /// </summary>
    public double EffectiveEvents =>
        Units.AreRows ? Events : Units.Effective(Array.ConvertAll(HasEvent, has => has ? 1.0 : 0));

    /// <summary>As many equal units as the units are worth, given their sizes.</summary>
    public double EffectiveUnits => Units.AreRows ? Subjects : Units.Effective(SubjectsByRow());

    /// <summary>
    /// The share of their number that the subjects are worth, given their sampling weights s: (Σs)²/(nΣs²), after Kish
    /// (1965). Clusters play no part in it.
    /// </summary>
    public double SamplingEfficiency()
    {
        double count = 0;
        double total = 0;
        double squares = 0;
        for (int row = 0; row < Count; row++)
        {
            double subjects = (CountsSubject?[row] ?? 1) * Frequencies[row];
            double weight = Weights[row] / Frequencies[row];
            count += subjects;
            total += subjects * weight;
            squares += subjects * weight * weight;
        }

        return total / count * (total / squares);
    }

    /// <summary>By unit: the weighted number of subjects in one copy of it.</summary>
    public double[] UnitSizes() => Units.Sum(SubjectsByRow());

    /// <summary>
    /// Weights that cannot be counts are most likely a sample's, and as counts those give wrong standard errors.
    /// </summary>
    public void WarnOfSamplingWeights(Job job)
    {
        if (Array.TrueForAll(Frequencies, double.IsInteger))
            return;
        string harm = Units.ClusterNames is null
            ? "the estimates hold, but standard errors, tests and the bootstrap do not"
            : "the counts of subjects and events are wrong";
        job.Warn(
            $"The weights are not whole numbers, but are taken as counts of {Subjects:N0} subjects in all. "
                + $"If they are sampling weights, {harm}: give them as --sampling-weights."
        );
    }

    private double[] SubjectsByRow() => CountsSubject ?? Array.ConvertAll(Frequencies, _ => 1.0);
}
