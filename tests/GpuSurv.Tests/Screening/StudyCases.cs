namespace GpuSurv.Tests;

/// <summary>Cohorts with the features that a line of words names, for the tests of markers.</summary>
internal static class StudyCases
{
    public static EventModel Model(string name) =>
        name switch
        {
            "piecewise" => new PiecewiseModel { Cuts = [0.4, 1] },
            "weibull" => new WeibullModel(),
            "cox" => new TransformationModel(),
            _ => new TransformationModel { Transforms = [Transform.ProportionalOdds] },
        };

    /// <summary>Its ids are those of simulated genotypes, in order.</summary>
    /// <param name="subjects">How many.</param>
    /// <param name="features">Of strata, offset, history, clusters, sampled, weighted, entry, cutoff and cut.</param>
    public static Cohort Cohort(int subjects, string features)
    {
        string[] words = features.Split(' ');
        bool truncated = words.Contains("entry") || words.Contains("cutoff");
        Cohort cohort = Cohorts.Random(subjects, 2, 5, exact: 0, truncated, words.Contains("weighted"));
        cohort = words.Contains("history") ? Histories.WithMarker(cohort, 6, meanStay: 0.6) : cohort;
        T[]? If<T>(string word, Func<int, T> value) =>
            words.Contains(word) ? [.. Enumerable.Range(0, subjects).Select(value)] : null;
        cohort = cohort with
        {
            Ids = [.. Enumerable.Range(0, subjects).Select(i => $"s{i}")],
            TruncateRight = words.Contains("cutoff") ? cohort.TruncateRight : null,
            Strata = If("strata", i => $"centre {i % 3}"),
            Offset = If("offset", i => 40 + Math.Sin(i) / 2) is { } offset ? new("score", offset) : null,
            Clusters = If("clusters", i => $"family {i / 4}"),
            SamplingWeights = If("sampled", i => 1.5 + i % 4),
        };
        return words.Contains("cut") ? Cut(cohort, 0.5) : cohort;
    }

    /// <summary>The given rows, which may repeat, with all their features.</summary>
    public static Cohort TakeAll(this Cohort cohort, int[] rows) =>
        cohort.TakeWithDesign(rows) with
        {
            Strata = cohort.Strata is { } strata ? Array.ConvertAll(rows, row => strata[row]) : null,
            Offset = cohort.Offset is { } offset
                ? new(offset.Name, Array.ConvertAll(rows, row => offset.Values[row]))
                : null,
        };

    /// <summary>A marker by row of the cohort. A missing call takes the subjects' mean, by their frequencies.</summary>
    public static double[] Values(this Cohort cohort, SimulatedGenotypes markers, int marker)
    {
        double[] column = markers.Column(marker);
        double[] values = [.. cohort.Ids!.Select(id => column[int.Parse(id[1..], null)])];
        int[] called =
        [
            .. Enumerable
                .Range(0, cohort.Count)
                .Where(row => !double.IsNaN(values[row]))
                .DistinctBy(row => cohort.Ids![row]),
        ];
        double Weight(int row) => cohort.Weights?[row] ?? 1;
        double mean = called.Sum(row => Weight(row) * values[row]) / called.Sum(Weight);
        return Array.ConvertAll(values, value => double.IsNaN(value) ? mean : value);
    }

    /// <summary>Two start and stop rows for each subject who is free of the event at a time.</summary>
    private static Cohort Cut(Cohort cohort, double time)
    {
        int[] cut = [.. Enumerable.Range(0, cohort.Count).Where(row => cohort.Left[row] > time)];
        return cohort.TakeAll([.. Enumerable.Range(0, cohort.Count), .. cut]) with
        {
            TruncateLeft = [.. cohort.Left.Select(left => left > time ? time : 0), .. cut.Select(_ => 0.0)],
            Left = [.. cohort.Left, .. cut.Select(_ => time)],
            Right = [.. cohort.Right, .. cut.Select(_ => double.PositiveInfinity)],
        };
    }
}
