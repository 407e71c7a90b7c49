using System.Runtime.CompilerServices;

namespace GpuSurv.Data.Cohorts;

/// <summary>Collects related pairs as they are read, and keeps only those that count.</summary>
internal sealed class KinshipsBuilder
{
    /// <summary>
    /// The lower limit of the fourth degree, 2^−5.5. Smaller estimates are mostly noise, and there is one for every two
    /// subjects.
    /// </summary>
    public const double LeastKinship = 0.0221;

    /// <summary>Twins have 0.5. The rest allows for inbreeding, and for the error of an estimate.</summary>
    public const double LargestKinship = 0.6;

    // So many pairs, and most of them identical, may be siblings on the wrong scale.
    private const int PairsToDoubtScale = 10;

    private readonly Dictionary<string, int> places = new(StringComparer.Ordinal);
    private readonly List<string> members = [];
    private readonly List<string> families = [];

    // The two places in one number, by which the pairs are sorted.
    private readonly List<long> keys = [];
    private readonly List<double> kinships = [];
    private long distant;

    /// <summary>How many subjects have been named.</summary>
    public int Subjects => members.Count;

    /// <summary>How many pairs are held.</summary>
    public int Pairs => keys.Count;

    public List<string> Warnings { get; } = [];

    /// <summary>The end of a sentence that refuses a value.</summary>
    public static string NoKinship(double value) =>
        $"a kinship of {value}. It must be a number up to about 0.5, which identical twins have; siblings have 0.25. "
        + "Halve coefficients of relationship.";

    /// <summary>A subject's place, which is new if it has not been named. All have a family, or none has.</summary>
    public int Subject(string? family, string member)
    {
        string id = family is null ? member : FamilyIds.Join(family, member);
        if (places.TryGetValue(id, out int place))
            return place;
        places.Add(id, members.Count);
        members.Add(member);
        if (family is not null)
            families.Add(family);
        return members.Count - 1;
    }

    /// <summary>A subject's pair with itself says nothing: each marker's own values give its variance.</summary>
    public void Add(int first, int second, double kinship)
    {
        if (first == second)
            return;
        if (!(kinship >= LeastKinship))
        {
            distant++;
            return;
        }

        keys.Add((long)Math.Min(first, second) << 32 | (uint)Math.Max(first, second));
        kinships.Add(kinship);
    }

    /// <param name="source">As <see cref="Kinships.Source"/>.</param>
    public Kinships Build(string source)
    {
        RelatedPair[] pairs = Distinct();
        if (pairs.Length < Pairs)
            Warnings.Add(
                $"In {source}, {Pairs - pairs.Length:N0} of the pairs repeat others. The larger kinship counts."
            );
        int identical = Array.FindAll(pairs, pair => pair.AreIdentical).Length;
        if (identical >= PairsToDoubtScale && identical > pairs.Length / 2)
        {
            Warnings.Add(
                $"In {source}, {identical:N0} of the {pairs.Length:N0} pairs are as alike as identical twins. If they "
                    + "are siblings, the values are twice the kinship: halve them."
            );
        }

        bool hasFamilies = families.Count > 0;
        bool shareIds = hasFamilies && new HashSet<string>(members).Count < members.Count;
        return new()
        {
            Source = source,
            Ids = shareIds ? [.. families.Zip(members, FamilyIds.Join)] : [.. members],
            Families = hasFamilies ? [.. families] : null,
            Pairs = pairs,
            Distant = distant,
            Warnings = Warnings,
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private RelatedPair[] Distinct()
    {
        long[] sorted = [.. keys];
        double[] values = [.. kinships];
        Array.Sort(sorted, values);
        var pairs = new RelatedPair[sorted.Length];
        int count = 0;
        for (int k = 0; k < sorted.Length; k++)
        {
            double correlation = Math.Min(1, 2 * values[k]);
            if (k > 0 && sorted[k] == sorted[k - 1])
                correlation = Math.Max(correlation, pairs[--count].Correlation);
            pairs[count++] = new((int)(sorted[k] >> 32), (int)sorted[k], correlation);
        }

        return pairs[..count];
    }
}
