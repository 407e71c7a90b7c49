using GpuSurv.Data.Cohorts;

namespace GpuSurv.Engine.Samples;

/// <summary>Makes the <see cref="Population"/> of some rows of any kind of data.</summary>
internal sealed class PopulationReader
{
    private readonly IStudyRows study;
    private readonly int[] rows;
    private readonly double[] frequencies;

    private PopulationReader(IStudyRows study, int[] rows)
    {
        this.study = study;
        this.rows = rows;
        frequencies = Array.ConvertAll(rows, row => study.Weights?[row] ?? 1);
    }

    /// <summary>
    /// The independent units are the clusters, if there are any. Otherwise they are the ids, under a sandwich or for
    /// start and stop rows; and otherwise the rows.
    /// </summary>
    /// <param name="study">Checked data.</param>
    /// <param name="rows">Positions in them that have weight. For visits, one of each subject.</param>
    /// <param name="hasEvent">For each of those.</param>
    /// <param name="startAndStop">Whether the rows of one id are the stretches of one subject's follow-up.</param>
    public static Population Read(IStudyRows study, int[] rows, bool[] hasEvent, bool startAndStop = false) =>
        new PopulationReader(study, rows).Read(hasEvent, startAndStop);

    private Population Read(bool[] hasEvent, bool startAndStop)
    {
        int[]? folds = study.Folds is { } labels ? Array.ConvertAll(rows, row => labels[row]) : null;
        var plain = new Population(frequencies, hasEvent, folds);
        if (!startAndStop && !study.NeedsSandwich())
            return plain;

        Grouping? ids = startAndStop || study.Clusters is null ? RepeatedIds() : null;
        double[]? countsSubject = startAndStop && ids is not null ? HeaviestRows(ids) : null;
        double[] subjects = countsSubject is null ? frequencies : Product(frequencies, countsSubject);
        double[] weights = study.SamplingWeights is null ? frequencies : Product(frequencies, Sampling(subjects));
        return plain with
        {
            Weights = weights,
            Units = study.Clusters is null ? Subjects(ids, weights) : Clusters(weights),
            Subjects = subjects.Sum(),
            CountsSubject = countsSubject,
            IsCounted = plain.IsCounted && weights.AsSpan().SequenceEqual(frequencies),
            HasSamplingWeights = study.SamplingWeights is not null,
            NeedsSandwich = study.NeedsSandwich(),
        };
    }

    /// <summary>Null unless some of the rows share an id.</summary>
    private Grouping? RepeatedIds()
    {
        if (study.Ids is not { } ids)
            return null;
        HashSet<string> seen = new(rows.Length);
        return Array.TrueForAll(rows, row => seen.Add(ids[row])) ? null : Grouping.Of(study, ids, rows, "id");
    }

    /// <summary>By row: 1 for the first of each id's rows that has its largest frequency, and otherwise 0.</summary>
    private double[] HeaviestRows(Grouping ids)
    {
        double[] unmarked = LargestFrequencies(ids);
        double[] marks = new double[rows.Length];
        for (int row = 0; row < rows.Length; row++)
        {
            int id = ids.Numbers[row];
            if (frequencies[row] != unmarked[id])
                continue;
            marks[row] = 1;
            unmarked[id] = 0;
        }

        return marks;
    }

    private double[] LargestFrequencies(Grouping ids)
    {
        double[] largest = new double[ids.Names.Length];
        for (int row = 0; row < rows.Length; row++)
            largest[ids.Numbers[row]] = Math.Max(largest[ids.Numbers[row]], frequencies[row]);
        return largest;
    }

    /// <summary>The sampling weights over their mean, given how many subjects each row counts.</summary>
    private double[] Sampling(double[] subjects)
    {
        double[] given = Array.ConvertAll(rows, row => study.SamplingWeights![row]);

        // Dividing by the largest first keeps the sum finite, and makes equal weights exactly 1.
        double largest = given.Max();
        double[] relative = Array.ConvertAll(given, weight => weight / largest);
        double mean = Product(relative, subjects).Sum() / subjects.Sum();
        return Array.ConvertAll(relative, weight => weight / mean);
    }

    /// <summary>A frequency counts subjects within the cluster, of which there is one.</summary>
    private IndependentUnits Clusters(double[] weights)
    {
        Grouping clusters = Grouping.Of(study, study.Clusters!, rows, "cluster");
        return new(Array.ConvertAll(clusters.Names, _ => 1.0), clusters.Numbers, weights)
        {
            ClusterNames = clusters.Names,
        };
    }

    /// <summary>A frequency counts independent subjects, who each have all the rows of the id.</summary>
    private IndependentUnits Subjects(Grouping? ids, double[] weights)
    {
        double[] copies = ids is null ? frequencies : LargestFrequencies(ids);
        double[] rowWeights = new double[rows.Length];
        for (int row = 0; row < rows.Length; row++)
        {
            double own = copies[ids?.Numbers[row] ?? row];
            if (frequencies[row] != own && study.NeedsSandwich())
                throw UnequalFrequencies(row, own);
            rowWeights[row] = weights[row] / own;
        }

        return new(copies, ids?.Numbers, rowWeights.AsSpan().ContainsAnyExcept(1) ? rowWeights : null);
    }

    private InputException UnequalFrequencies(int row, double other) =>
        new(
            $"{study.PlaceOf(rows[row])}: the weight is {frequencies[row]}, but another row of "
                + $"'{study.Ids![rows[row]]}' has {other}. A frequency counts whole subjects, so give a subject's rows "
                + "the same one. Weights that change over time belong in --sampling-weights."
        );

    private static double[] Product(double[] first, double[] second) => [.. first.Zip(second, (a, b) => a * b)];
}
