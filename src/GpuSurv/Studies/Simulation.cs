using GpuSurv.Api;
using GpuSurv.Engine.Samples;
using GpuSurv.Studies;

namespace GpuSurv;

/// <summary>
/// Simulated data and simulation studies. Each call throws <see cref="InputException"/> for an unknown design or a bad
/// option.
/// </summary>
public static class Simulation
{
    /// <summary>The designs, by name.</summary>
    public static IReadOnlyList<DesignDescription> Designs =>
        [
            .. ScenarioCatalog.All.Select(scenario => new DesignDescription(
                scenario.Name,
                scenario.Summary,
                scenario.DataOptions,
                scenario.AnalysisOptions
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
        Scenario scenario = ScenarioCatalog.Named(design);
        return scenario.Draw(
            new Settings(scenario.Name, scenario.DataOptions, settings ?? new Dictionary<string, string>()),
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
        Scenario scenario = ScenarioCatalog.Named(design);
        var settings = new Settings(
            scenario.Name,
            [.. scenario.DataOptions, .. scenario.AnalysisOptions],
            options.Settings
        );

        // No cost is given, so that auto means the CPU: a timing of replicates says little of a study, much of which is
        // the host's work.
        return JobRunner.Run(
            options,
            0,
            progress,
            job => new StudyRunner(scenario, settings, options, job).Run(),
            cancellation
        );
    }
}
