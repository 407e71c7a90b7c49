using GpuSurv.Analyses.Fitting;
using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Samples;

namespace GpuSurv.Families.Effects;

/// <summary>
/// Gathers a cohort's rows into the clusters of the mixed model. Each row is an episode, with its own path.
/// </summary>
internal static class MixedClusters
{
    public static EffectData Of(IntervalData data)
    {
        Cohort cohort = data.Cohort;
        IReadOnlyList<string>? labels = cohort.Clusters ?? cohort.Ids;
        if (labels is null)
        {
            throw new InputException(
                "The mixed model needs clusters. Name their column with --cluster, "
                    + "or give the rows of a subject the same id."
            );
        }

        Grouping clusters = Grouping.Of(cohort, labels, data.Rows, "cluster");
        Grouping types = cohort.EventTypes is { } given
            ? Grouping.Of(cohort, given, data.Rows, "event type")
            : new([""], new int[data.Count]);
        Population population = PopulationOf(data, labels, clusters);
        Coefficient? offset = EffectData.OffsetTerm(cohort, data.Rows, data.Weights);

        Episode EpisodeOf(int row) =>
            Episode.OfEventTime(row, types.Numbers[row], data.Left[row], data.Right[row]) with
            {
                Stratum = data.Strata[row],
                Offset = offset is null ? 0 : data.Offsets![row] - offset.Mean,
            };
        Episode[] episodes = [.. Enumerable.Range(0, data.Count).Select(EpisodeOf)];
        ILookup<int, Episode> byCluster = episodes.ToLookup(episode => clusters.Numbers[episode.Path]);
        Episode[][] gathered = [.. clusters.Names.Select((_, cluster) => byCluster[cluster].ToArray())];
        SegmentedRows segments = SegmentedRows.Of(cohort, data.Rows, row => episodes[row].End);
        return new()
        {
            Kind = EffectKind.Mixed,
            Sample = new(gathered, population.Weights, data.StratumCount),
            Labels = clusters.Names,
            Population = population,
            Paths = CovariatePaths.Of(segments),
            Factors = segments.Factors,
            Types = types.Names,
            Subjects = People.Count(data, clusters.Numbers, types.Numbers),
            Strata = CountStrata(data, clusters, types),
            Offset = offset,
        };
    }

    /// <summary>
    /// A row for each cluster. A weight multiplies the log of a cluster's whole integral, so its rows must have the
    /// same.
    /// </summary>
    private static Population PopulationOf(IntervalData data, IReadOnlyList<string> labels, Grouping clusters)
    {
        Cohort cohort = data.Cohort;
        if (FirstToDiffer(cohort.Weights, labels, data.Rows) is { } row)
        {
            throw new InputException(
                $"{cohort.PlaceOf(row)}: the weights differ within cluster '{labels[row]}'. "
                    + "A weight counts whole clusters, so give its rows the same one."
            );
        }

        // A sampling weight of 0 differs from the others too, so the rows that it has left out are looked at.
        IEnumerable<int> counted = Enumerable.Range(0, cohort.Count).Where(each => cohort.Weights?[each] is not 0);
        if (FirstToDiffer(cohort.SamplingWeights, labels, counted) is { } sampled)
        {
            throw new InputException(
                $"{cohort.PlaceOf(sampled)}: the sampling weights differ within cluster '{labels[sampled]}'. "
                    + "The mixed model can weigh whole clusters only. For weights within clusters, use a model "
                    + "with no random effects, whose sandwich errors allow for the clusters."
            );
        }

        int[] oneRowEach = new int[clusters.Names.Length];
        for (int at = 0; at < data.Count; at++)
            oneRowEach[clusters.Numbers[at]] = data.Rows[at];

        // The model itself allows for the clusters, so they do not call for a sandwich.
        Cohort independent = cohort with { Clusters = null, Ids = null, Folds = null };
        Population population = PopulationReader.Read(independent, oneRowEach, new bool[oneRowEach.Length]);
        if (!population.NeedsSandwich)
            return population;
        return population with { Units = population.Units with { ClusterNames = clusters.Names } };
    }

    /// <summary>The first of some rows whose value is not that of an earlier one with its label.</summary>
    private static int? FirstToDiffer(
        IReadOnlyList<double>? values,
        IReadOnlyList<string> labels,
        IEnumerable<int> rows
    )
    {
        if (values is null)
            return null;
        Dictionary<string, double> seen = [];
        foreach (int row in rows.Where(row => !string.IsNullOrEmpty(labels[row])))
        {
            if (!seen.TryAdd(labels[row], values[row]) && seen[labels[row]] != values[row])
                return row;
        }

        return null;
    }

    /// <summary>A person with a row for each type is one subject of a stratum.</summary>
    private static Stratum[] CountStrata(IntervalData data, Grouping clusters, Grouping types)
    {
        if (data.StratumNames is not { } names)
            return [];
        Func<IEnumerable<int>, double> people = People.Counter(data, clusters.Numbers, types.Numbers);
        Stratum WithPeople(Stratum ofRows, int stratum)
        {
            int first = data.StratumStarts[stratum];
            return ofRows with { Subjects = people(Enumerable.Range(first, data.StratumStarts[stratum + 1] - first)) };
        }

        return [.. StrataDescription.Count(data.Population, names, data.Strata).Select(WithPeople)];
    }
}
