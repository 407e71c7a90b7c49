using GpuSurv.Analyses.Screening;
using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Pooled;

/// <summary>A screen of scheduled visits.</summary>
internal static class PooledScreen
{
    /// <summary>
    /// Matches subjects, who have a row for each visit, to the markers. Those with no markers get a weight of zero.
    /// </summary>
    public static ScreenResult Run(
        PooledModel model,
        PooledData data,
        MarkerSet markers,
        bool separateEffects,
        ScreenOptions options,
        Job job
    )
    {
        var groups = new VisitGroups(data);
        int[] firstRows = [.. Enumerable.Range(0, groups.Count).Select(groups.FirstRow)];
        string[]? families = data.Families is null ? null : Array.ConvertAll(firstRows, row => data.Families[row]);
        var match = new SubjectMatch(Array.ConvertAll(firstRows, row => data.Ids[row]), markers, families);
        double[] weights = new double[data.Ids.Count];
        foreach (int subject in Enumerable.Range(0, groups.Count).Where(subject => match.Positions[subject] >= 0))
        {
            foreach (int row in groups.RowsOf(subject))
                weights[row] = data.Weights?[row] ?? 1;
        }

        var likelihood = new PooledLikelihood(data with { Weights = weights }, model, job);
        var nullModel = new PooledNullModel(likelihood, separateEffects, options.NullFit, job);
        return Screener.Run(nullModel, match, markers, options, job);
    }
}
