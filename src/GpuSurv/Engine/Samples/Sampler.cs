namespace GpuSurv;

/// <summary>
/// The independent units of a data set, subjects or clusters, in an order that does not depend on the order of the
/// input.
/// </summary>
/// <param name="Frequencies">How many each stands for; positive.</param>
/// <param name="HasEvent">Folds are balanced on this.</param>
/// <param name="Folds">The user's fold labels, if any.</param>
internal sealed record Population(double[] Frequencies, bool[] HasEvent, int[]? Folds = null)
{
    public int Count => Frequencies.Length;

    public double Subjects { get; } = Frequencies.Sum();

    /// <summary>Whether every frequency is a whole number, and so can count subjects.</summary>
    public bool IsCounted { get; } = Array.TrueForAll(Frequencies, double.IsInteger);

    /// <summary>The number of people, where the units are their start and stop rows.</summary>
    public double? Headcount { get; init; }

    public double Events => Frequencies.Where((_, unit) => HasEvent[unit]).Sum();

    /// <summary>
    /// Weights that cannot be counts are most likely a sample's, and as counts those give wrong standard errors.
    /// </summary>
    public void WarnOfSamplingWeights(Job job)
    {
        if (IsCounted)
            return;
        job.Warn(
            $"The weights are not whole numbers, but are taken as counts of {Subjects:N0} subjects in all. If they are sampling weights, "
                + "the estimates hold, but standard errors, tests and the bootstrap do not. "
                + "For effects on a time to an event, --model marginal with an id column gives valid ones."
        );
    }
}

/// <summary>Turns folds and bootstrap replicates into weights over the units. Rows are never copied.</summary>
internal sealed class Sampler
{
    private const int FoldStream = 1,
        BootstrapStream = 2;

    // Up to this mean frequency, drawing subjects one by one on the back end costs no more than a binomial for each
    // unit on the host.
    private const int MostDrawsPerUnit = 8;

    private readonly SamplingUnits units;
    private readonly double[] frequencies;
    private readonly long seed;

    /// <param name="workspace">Holds the back end's copy of the units.</param>
    /// <param name="population">The units.</param>
    /// <param name="seed">Fixes folds and replicates.</param>
    /// <param name="folds">How many folds to deal, unless the population has its own; 0 for none.</param>
    public Sampler(Workspace workspace, Population population, long seed, int folds = 0)
    {
        (this.seed, frequencies) = (seed, population.Frequencies);

        // Whole weights count subjects, who must be dealt out as repeated rows would be. Any other row is one subject.
        bool splits = folds > 0 && population.Folds is null && population.Subjects < 1e9 && population.IsCounted;
        FoldOf =
            folds == 0 ? new int[population.Count]
            : population.Folds is { } given ? Renumber(given)
            : Deal(population, folds, splits);
        Folds = folds == 0 || splits ? folds : FoldOf.Max() + 1;
        double[] cumulative = new double[population.Count];
        double sum = 0;
        for (int unit = 0; unit < cumulative.Length; unit++)
            cumulative[unit] = sum += population.Frequencies[unit];
        units = new SamplingUnits
        {
            Count = population.Count,
            Frequencies = workspace.Copy(population.Frequencies),
            Cumulative = workspace.Copy(cumulative),
            Folds = workspace.Copy(FoldOf),
            DealtFolds = splits ? folds : 0,
            Draws = sum < 1e9 ? (int)Math.Round(sum) : 0,
            Uniform = population.Frequencies.AsSpan().ContainsAnyExcept(1) ? 0 : 1,
        };
    }

    public int Folds { get; }

    /// <summary>
    /// The fold of each unit's first subject. A replicate's copies of a subject stay in one fold, so none is held out
    /// against itself.
    /// </summary>
    public int[] FoldOf { get; }

    /// <summary>The part of a unit's frequency that lies in a fold.</summary>
    public double HeldOut(int unit, int fold)
    {
        double held = frequencies[unit] * SamplingUnits.Share(frequencies[unit], FoldOf[unit], fold, units.DealtFolds);
        return units.DealtFolds == 0 ? held : Math.Round(held);
    }

    /// <summary>Each plan's weights as <see cref="Batch"/> describes them.</summary>
    public (DoubleRows Weights, DoubleRows HeldOut, double[] Totals) Draw(
        Workspace workspace,
        IReadOnlyList<FitPlan> plans
    )
    {
        bool resamples = plans.Any(plan => plan.Replicate != 0);
        if (resamples && units.Draws < 2)
            throw new InputException(
                "The bootstrap treats weights as frequencies, so they must sum to between 2 and 1,000,000,000."
            );
        bool drawsOnHost = resamples && units.Draws > (long)MostDrawsPerUnit * units.Count;
        var kernel = new WeightsKernel
        {
            Units = drawsOnHost ? units with { Draws = 0 } : units,
            Key = CounterRandom.Key(seed, BootstrapStream),
            Replicates = workspace.Copy([.. plans.Select(plan => plan.Replicate)]),
            HeldOutFolds = workspace.Copy([.. plans.Select(plan => plan.Fold)]),
            Counts = workspace.NewIntRows(resamples ? plans.Count : 0, units.Count),
            Weights = workspace.NewRows(plans.Count, units.Count),
            HeldOut = workspace.NewRows(plans.Count, units.Count),
            Totals = workspace.NewDoubles(plans.Count),
        };
        if (drawsOnHost)
            UploadCounts(workspace, kernel, plans);
        workspace.Run(kernel, plans.Count, 20L * Math.Max(units.Count, resamples ? kernel.Units.Draws : 0));
        return (kernel.Weights, kernel.HeldOut, workspace.Download(kernel.Totals, plans.Count));
    }

    /// <summary>
    /// For models that fit a replicate at a time: the results of a job's replicates, each from how often it drew every
    /// unit.
    /// </summary>
    public IEnumerable<double[]> Replicates(
        Job job,
        string stage,
        int count,
        Func<double[], Workspace, double[]> analyse
    ) => job.Map(stage, count, 8 * job.Backend.Workers, items =>
        {
            double[][] results = new double[items.Length][];
            job.Backend.ForEach(items.Length, (place, workspace) =>
            {
                (DoubleRows shares, _, double[] totals) = Draw(
                    workspace,
                    [new FitPlan([]) { Replicate = items[place] + 1 }]
                );
                results[place] = analyse(
                    Array.ConvertAll(workspace.Download(shares[0], units.Count), share =>
                        Math.Round(share * totals[0])
                    ),
                    workspace
                );
            });
            return results;
        });

    private static int[] Renumber(int[] labels)
    {
        int[] distinct = [.. labels.Distinct().Order()];
        if (distinct.Length < 2)
            throw new InputException("The fold column has one value only; cross-validation needs at least two folds.");
        return Array.ConvertAll(labels, label => Array.BinarySearch(distinct, label));
    }

    /// <summary>The folds of a replicate lie side by side in a batch, and share its counts.</summary>
    private void UploadCounts(Workspace workspace, in WeightsKernel kernel, IReadOnlyList<FitPlan> plans)
    {
        int[] counts = [];
        for (int fit = 0; fit < plans.Count; fit++)
        {
            int replicate = plans[fit].Replicate;
            if (fit == 0 || replicate != plans[fit - 1].Replicate)
                counts = new MultinomialDraw(CounterRandom.Key(kernel.Key, replicate)).Counts(frequencies, units.Draws);
            workspace.Upload(kernel.Counts[fit], counts);
        }
    }

    /// <summary>Shuffles the units with events, then the rest, and deals them out in turn.</summary>
    private int[] Deal(Population population, int folds, bool splits)
    {
        int count = splits ? (int)population.Subjects : population.Count;
        if (folds > count)
            throw new InputException(
                $"There are {folds} folds but only {count} subjects or clusters. Use fewer folds, or tune by aic or bic."
            );
        long key = CounterRandom.Key(seed, FoldStream);
        int[] order = [.. Enumerable.Range(0, population.Count)],
            foldOf = new int[population.Count];
        Array.Sort(
            Array.ConvertAll(order, unit => CounterRandom.Uniform(key, unit) + (population.HasEvent[unit] ? 0 : 1)),
            order
        );
        int dealt = 0;
        foreach (int unit in order)
            (foldOf[unit], dealt) = (dealt % folds, dealt + (splits ? (int)frequencies[unit] : 1));
        return foldOf;
    }
}
