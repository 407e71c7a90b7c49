using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;
using GpuSurv.Studies.Scenarios;

namespace GpuSurv.Studies;

/// <summary>
/// Draws and analyses the data sets of one study. Each gives a record that can be saved: the count of its failed
/// analyses, and then its numbers, if it has any.
/// </summary>
internal sealed class StudyRunner(Scenario scenario, Settings settings, StudyOptions options, Job job)
{
    // Enough data sets for each thread that few wait for the slowest.
    private const int DataSetsPerThread = 4;

    private readonly Func<RandomSource, Trial, double[]> experiment = scenario.Experiment(settings);
    private readonly SmallJobs jobs = new(job.Backend, DataSetsPerThread);

    public StudyResult Run()
    {
        double[][] records = SavedDataSets.Map(job, scenario, options.DataSets, jobs.BatchSize, AnalyseBatch);
        ReportFailures(records);
        double[][] results = [.. records.Select(Numbers).Where(numbers => numbers.Length > 0)];
        return new(scenario.Name, settings.All, options.DataSets, scenario.Summarise(settings, results))
        {
            Backend = job.Backend.Name,
            Placement = job.Backend.Placement,
            Seed = options.Seed,
            Warnings = job.Warnings,
        };
    }

    private static bool HasFailures(double[] record) => record[0] > 0;

    private static double[] Numbers(double[] record) => record[1..];

    private double[][] AnalyseBatch(int[] indices) => Array.ConvertAll(AnalyseTogether(indices), each => each.Record);

    private (double[] Record, Trial Trial)[] AnalyseTogether(int[] indices)
    {
        var results = new (double[], Trial)[indices.Length];
        jobs.Run(indices.Length, (place, backend) => results[place] = Analyse(indices[place], backend));
        return results;
    }

    private (double[] Record, Trial Trial) Analyse(int index, Backend backend)
    {
        var trial = new Trial(backend, CounterRandom.Key(options.Seed, index), job.Cancellation);
        double[] numbers = [];
        try
        {
            numbers = experiment(new RandomSource(options.Seed, index + 1), trial);
        }
        catch (InputException error)
        {
            trial.Fail(error.Message);
        }

        return ([trial.Failures.Count, .. numbers], trial);
    }

    private void ReportFailures(double[][] records)
    {
        int first = Array.FindIndex(records, HasFailures);
        if (first < 0)
            return;

        // Only numbers are kept, so the reason comes from running that data set again.
        Trial failed = AnalyseTogether([first])[0].Trial;
        string example = $"In data set {first + 1}: {string.Join(' ', failed.Failures.Take(1))}";
        if (Array.TrueForAll(records, record => HasFailures(record) && Numbers(record).All(double.IsNaN)))
            throw new InputException($"No data set could be analysed. {example}");
        job.Warn(
            $"An analysis failed in {records.Count(HasFailures):N0} of {records.Length:N0} data sets, "
                + $"and its figures leave those out. {example}"
        );
    }
}
