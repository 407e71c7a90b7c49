namespace GpuSurv;

/// <summary>
/// Simulated data and simulation studies. Each call throws <see cref="InputException"/> for an unknown design or a bad
/// option.
/// </summary>
public static class Simulation
{
    // Enough data sets for each thread that few wait for the slowest.
    private const int DataSetsPerThread = 4;

    /// <summary>The designs, by name.</summary>
    public static IReadOnlyList<DesignDescription> Designs =>
        [
            .. Scenario.All.Select(design => new DesignDescription(
                design.Name,
                design.Summary,
                design.DataOptions,
                design.AnalysisOptions
            )),
        ];

    /// <summary>Draws one data set: the one that a study with this seed has under this number.</summary>
    /// <param name="design">The design's name.</param>
    /// <param name="settings">Values of its data options, by name.</param>
    /// <param name="seed">The seed.</param>
    /// <param name="dataSet">The data set's number, from 1.</param>
    public static SimulatedData Draw(
        string design,
        IReadOnlyDictionary<string, string>? settings = null,
        long seed = 1,
        int dataSet = 1
    )
    {
        if (dataSet < 1)
            throw new InputException($"Data sets are numbered from 1, not {dataSet}.");
        Scenario chosen = Scenario.Named(design);
        return chosen.Draw(
            new Settings(chosen.Name, chosen.DataOptions, settings ?? new Dictionary<string, string>()),
            new RandomSource(seed, dataSet)
        );
    }

    /// <summary>Draws and analyses many data sets, and summarises the results with Monte Carlo errors.</summary>
    public static StudyResult Study(
        string design,
        StudyOptions? options = null,
        IProgress<JobProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        options ??= new StudyOptions();
        if (options.DataSets is < 1 or > 10_000_000)
            throw new InputException($"The number of data sets must be from 1 to 10,000,000, not {options.DataSets}.");
        Scenario chosen = Scenario.Named(design);
        var settings = new Settings(chosen.Name, [.. chosen.DataOptions, .. chosen.AnalysisOptions], options.Settings);

        // No cost is given, so that auto means the CPU: its threads each take a data set, where a device takes them in
        // turn.
        return Job.Run(options, 0, progress, job => Run(chosen, settings, options, job), cancellation);
    }

    private static StudyResult Run(Scenario design, Settings settings, StudyOptions options, Job job)
    {
        Func<RandomSource, Trial, double[]> experiment = design.Experiment(settings);
        int workers = job.Backend.Workers;

        // A data set's numbers follow the count of its failures, so that a stored result is complete.
        double[] Analyse(int index, int threads, out Trial trial)
        {
            trial = new Trial(job.Backend.Kind, threads, CounterRandom.Key(options.Seed, index), job.Cancellation);
            try
            {
                double[] numbers = experiment(new RandomSource(options.Seed, index + 1), trial);
                return [trial.Failures.Count, .. numbers];
            }
            catch (InputException error)
            {
                trial.Fail(error.Message);
                return [trial.Failures.Count];
            }
        }

        double[][] Compute(int[] indices)
        {
            double[][] results = new double[indices.Length][];
            Threading.For(indices.Length, workers, place =>
                results[place] = Analyse(indices[place], Math.Max(1, workers / indices.Length), out _)
            );
            return results;
        }

        double[][] all = SavedDataSets.Map(
            job,
            design,
            options.DataSets,
            workers == 1 ? 1 : DataSetsPerThread * workers,
            Compute
        );
        if (Array.FindIndex(all, result => result[0] > 0) is >= 0 and var first)
        {
            // Only numbers are kept, so the reason comes from running that data set again.
            Analyse(first, workers, out Trial failed);
            string example = $"In data set {first + 1}: {string.Join(' ', failed.Failures.Take(1))}";
            if (Array.TrueForAll(all, result => result[0] > 0 && result.Skip(1).All(double.IsNaN)))
                throw new InputException($"No data set could be analysed. {example}");
            job.Warn(
                $"An analysis failed in {all.Count(result => result[0] > 0):N0} of {all.Length:N0} data sets, "
                    + $"and its figures leave those out. {example}"
            );
        }

        IReadOnlyList<StudyTable> tables = design.Summarise(
            settings,
            [.. all.Where(result => result.Length > 1).Select(result => result[1..])]
        );
        return new(design.Name, settings.All, options.DataSets, tables)
        {
            Backend = job.Backend.Name,
            Seed = options.Seed,
            Warnings = job.Warnings,
        };
    }
}
