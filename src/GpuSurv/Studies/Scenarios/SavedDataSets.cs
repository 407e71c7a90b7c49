using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Studies.Scenarios;

/// <summary>
/// Keeps results that version 0.1.0 saved, from a design that has since been corrected, out of a study's tables.
/// </summary>
internal static class SavedDataSets
{
    // It leads each saved result of a corrected scenario. Any other result begins with a count, which is never
    // negative.
    private const double Corrected = -1;

    /// <summary>
    /// Every data set's result, as the job maps them. Those from before a correction are computed again.
    /// </summary>
    public static double[][] Map(
        Job job,
        Scenario scenario,
        int count,
        Func<int> together,
        Func<int[], double[][]> compute
    )
    {
        const string Stage = "Data sets";
        if (!scenario.WasCorrected)
            return [.. job.Map(Stage, count, together, compute)];

        double[][] Marked(int[] indices) => [.. compute(indices).Select(double[] (result) => [Corrected, .. result])];
        double[][] results = [.. job.Map(Stage, count, together, Marked)];
        int[] outdated = [.. Enumerable.Range(0, count).Where(index => results[index][0] != Corrected)];
        int done = 0;
        while (done < outdated.Length)
        {
            int[] indices = [.. outdated.Skip(done).Take(together())];
            job.Report("Outdated data sets", done, outdated.Length);
            foreach ((int index, double[] result) in indices.Zip(Marked(indices)))
                results[index] = result;
            done += indices.Length;
        }

        if (outdated.Length > 0)
        {
            job.Warn(
                $"Drew {outdated.Length:N0} of the saved data sets again, since version 0.1.0 saved them and "
                    + $"its {scenario.Name} design did not follow the source."
            );
        }

        return Array.ConvertAll(results, result => result[1..]);
    }
}
