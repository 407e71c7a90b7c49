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
    private readonly int workers = job.Backend.Workers;

    public StudyResult Run()
    {
        int batchSize = workers == 1 ? 1 : DataSetsPerThread * workers;
        double[][] records = SavedDataSets.Map(job, scenario, options.DataSets, batchSize, AnalyseBatch);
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

    private double[][] AnalyseBatch(int[] indices)
    {
        int threadsEach = Math.Max(1, workers / indices.Length);
        double[][] records = new double[indices.Length][];
        Threading.For(indices.Length, workers, place => records[place] = Analyse(indices[place], threadsEach).Record);
        return records;
    }

    private (double[] Record, Trial Trial) Analyse(int index, int threads)
    {
        var trial = new Trial(job.Backend, threads, CounterRandom.Key(options.Seed, index), job.Cancellation);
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
        Trial failed = Analyse(first, workers).Trial;
        string example = $"In data set {first + 1}: {string.Join(' ', failed.Failures.Take(1))}";
        if (Array.TrueForAll(records, record => HasFailures(record) && Numbers(record).All(double.IsNaN)))
            throw new InputException($"No data set could be analysed. {example}");
        job.Warn(
            $"An analysis failed in {records.Count(HasFailures):N0} of {records.Length:N0} data sets, "
                + $"and its figures leave those out. {example}"
        );
    }
}
