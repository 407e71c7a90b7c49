using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Engine.Samples;

/// <summary>
/// Turns folds and bootstrap replicates, which take whole independent units, into weights by row. Rows are never
/// copied.
/// </summary>
internal sealed class Sampler
{
    // The streams of random numbers that a seed gives.
    private const int FoldStream = 1;
    private const int BootstrapStream = 2;

    // Up to this mean frequency, drawing subjects one by one on the back end costs no more than a binomial for each
    // unit on the host.
    private const int MostDrawsPerUnit = 8;

    // Counts of units must fit a 32-bit integer.
    private const double MostUnits = 1e9;

    // The rough multiply-adds of one draw, or of one row's weights.
    private const long CostPerWeight = 20;

    // Enough replicates at a time that the workers seldom wait for the last.
    private const int ReplicatesPerWorker = 8;

    private readonly Population population;
    private readonly SamplingUnits units;
    private readonly RowWeightsKernel? toRows;
    private readonly int[] unitFolds;
    private readonly long seed;

    /// <param name="workspace">Holds the back end's copy of the units.</param>
    /// <param name="population">The rows and their units.</param>
    /// <param name="seed">Fixes folds and replicates.</param>
    /// <param name="folds">How many folds to deal, unless the population has its own; 0 for none.</param>
    public Sampler(Workspace workspace, Population population, long seed, int folds = 0)
    {
        this.population = population;
        this.seed = seed;
        double[] frequencies = population.Units.Frequencies;

        // Whole frequencies count subjects, who must be dealt out as repeated rows would be. Any other unit stays
        // whole.
        bool byCopy =
            folds > 0
            && population.Folds is null
            && population.Units.Total < MostUnits
            && Array.TrueForAll(frequencies, double.IsInteger);
        unitFolds = folds == 0 ? new int[frequencies.Length] : Assign(folds, byCopy);
        Folds = folds == 0 || byCopy ? folds : unitFolds.Max() + 1;
        double[] cumulative = MultinomialDraw.RunningSums(frequencies);
        units = new SamplingUnits
        {
            Count = frequencies.Length,
            Frequencies = workspace.Copy(frequencies),
            Cumulative = workspace.Copy(cumulative),
            Folds = workspace.Copy(unitFolds),
            DealtFolds = byCopy ? folds : 0,
            Draws = cumulative[^1] < MostUnits ? (int)Math.Round(cumulative[^1]) : 0,
            Uniform = frequencies.AsSpan().ContainsAnyExcept(1) ? 0 : 1,
        };
        toRows = population.Units.AreRows ? null : UploadRows(workspace, population);
    }

    public int Folds { get; }

    /// <summary>
    /// By row, the fold of its first subject. A replicate's copies of a subject stay in one fold, so none is held out
    /// against itself.
    /// </summary>
    public int[] FoldOf =>
        population.Units.UnitOf is { } unitOf ? Array.ConvertAll(unitOf, unit => unitFolds[unit]) : unitFolds;

    /// <summary>The part of a row's frequency that lies in a fold.</summary>
    public double HeldOut(int row, int fold)
    {
        int unit = population.Units.Of(row);
        double copies = population.Units.Frequencies[unit];
        double held = copies * SamplingUnits.Share(copies, unitFolds[unit], fold, units.DealtFolds);
        return (units.DealtFolds == 0 ? held : Math.Round(held)) * (population.Frequencies[row] / copies);
    }

    /// <summary>Each plan's weights as <see cref="Batch"/> describes them.</summary>
    public (DoubleRows Weights, DoubleRows HeldOut, double[] Totals) Draw(
        Workspace workspace,
        IReadOnlyList<FitPlan> plans
    )
    {
        WeightsKernel drawn = DrawUnits(workspace, plans);
        if (toRows is not { } rows)
            return (drawn.Weights, drawn.HeldOut, workspace.Download(drawn.Totals, plans.Count));
        rows.UnitWeights = drawn.Weights;
        rows.UnitHeldOut = drawn.HeldOut;
        rows.Totals = drawn.Totals;
        rows.Weights = workspace.NewRows(plans.Count, population.Count);
        rows.HeldOut = workspace.NewRows(plans.Count, population.Count);
        workspace.Run(rows, plans.Count, CostPerWeight * population.Count);
        double[] totals = workspace.Download(rows.Totals, plans.Count);
        workspace.Free(drawn.Weights.Start);
        workspace.Free(drawn.HeldOut.Start);
        return (rows.Weights, rows.HeldOut, totals);
    }

    /// <summary>
    /// For models that fit a replicate at a time: the results of a job's replicates, each from its weights by row. A
    /// row's weight is how often its unit was drawn, times its weight in the unit.
    /// </summary>
    public IEnumerable<double[]> Replicates(
        Job job,
        string stage,
        int count,
        Func<double[], Workspace, double[]> analyse
    )
    {
        var jobs = new SmallJobs(job.Backend, ReplicatesPerWorker);
        double[][] Analyse(int[] items)
        {
            double[][] results = new double[items.Length][];
            jobs.Run(items.Length, (place, backend) =>
            {
                using Workspace workspace = backend.Open();
                results[place] = analyse(WeightsOf(items[place] + 1, workspace), workspace);
            });
            return results;
        }

        return job.Map(stage, count, jobs.BatchSize, Analyse);
    }

    private static RowWeightsKernel UploadRows(Workspace workspace, Population population)
    {
        IndependentUnits units = population.Units;
        int[] rows = [.. Enumerable.Range(0, population.Count)];
        return new()
        {
            Rows = population.Count,
            Units = units.Count,
            UnitOf = workspace.Copy(units.UnitOf ?? rows),
            RowWeights = workspace.Copy(units.RowWeights ?? Array.ConvertAll(rows, _ => 1.0)),
            Sizes = workspace.Copy(population.UnitSizes()),
        };
    }

    private int[] Assign(int folds, bool byCopy) =>
        population.Folds is { } given
            ? FoldDealer.Given(given, population.Units)
            : FoldDealer.Deal(population, folds, byCopy, CounterRandom.Key(seed, FoldStream));

    private double[] WeightsOf(int replicate, Workspace workspace)
    {
        WeightsKernel drawn = DrawUnits(workspace, [new FitPlan([]) { Replicate = replicate }]);
        double total = workspace.Download(drawn.Totals, 1)[0];
        double[] shares = workspace.Download(drawn.Weights[0], units.Count);
        double[] weights = new double[population.Count];
        for (int row = 0; row < weights.Length; row++)
        {
            double copies = Math.Round(shares[population.Units.Of(row)] * total);
            weights[row] = copies * (population.Units.RowWeights?[row] ?? 1);
        }

        return weights;
    }

    /// <summary>Gives the kernel that has run, whose arrays hold the weights by unit.</summary>
    private WeightsKernel DrawUnits(Workspace workspace, IReadOnlyList<FitPlan> plans)
    {
        bool resamples = plans.Any(plan => plan.Replicate != 0);
        if (resamples && units.Draws < 2)
        {
            throw new InputException(
                population.Units.ClusterNames is null
                    ? "The bootstrap treats weights as frequencies, so they must sum to between 2 and 1,000,000,000."
                    : "The bootstrap draws clusters, and there is only one."
            );
        }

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
        workspace.Run(kernel, plans.Count, CostPerWeight * Math.Max(units.Count, resamples ? kernel.Units.Draws : 0));
        return kernel;
    }

    /// <summary>The folds of a replicate lie side by side in a batch, and share its counts.</summary>
    private void UploadCounts(Workspace workspace, in WeightsKernel kernel, IReadOnlyList<FitPlan> plans)
    {
        int[] counts = [];
        for (int fit = 0; fit < plans.Count; fit++)
        {
            int replicate = plans[fit].Replicate;
            if (fit == 0 || replicate != plans[fit - 1].Replicate)
            {
                var draw = new MultinomialDraw(CounterRandom.Key(kernel.Key, replicate));
                counts = draw.Counts(population.Units.Frequencies, units.Draws);
            }

            workspace.Upload(kernel.Counts[fit], counts);
        }
    }
}
