using GpuSurv.Data.Cohorts;

namespace GpuSurv;

/// <summary>Pairs of related subjects, for <see cref="ScreenOptions.Relatives"/>. All others are unrelated.</summary>
public sealed class Kinships
{
    internal Kinships() { }

    /// <summary>The number of pairs that are close enough to count, with a kinship of 0.0221 or more.</summary>
    public int Count => Pairs.Length;

    /// <summary>Where the pairs come from, for messages.</summary>
    internal string Source { get; init; } = "";

    /// <summary>Everyone who is named, as <see cref="FamilyIds"/> describes.</summary>
    internal string[] Ids { get; init; } = [];

    /// <summary>The family of each of the ids, if known.</summary>
    internal string[]? Families { get; init; }

    /// <summary>Each pair once.</summary>
    internal RelatedPair[] Pairs { get; init; } = [];

    /// <summary>How many pairs were left out as too distant.</summary>
    internal long Distant { get; init; }

    internal IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>
    /// Takes the ids that the markers have, and kinship coefficients: 0.5 for identical twins, 0.25 for siblings or a
    /// parent and a child, and 0.0625 for first cousins. Of a pair that is given twice, the larger counts.
    /// </summary>
    /// <exception cref="InputException">A kinship is not a number, or is too large to be one.</exception>
    public static Kinships FromPairs(IEnumerable<(string First, string Second, double Kinship)> pairs)
    {
        ArgumentNullException.ThrowIfNull(pairs);
        var builder = new KinshipsBuilder();
        foreach ((string first, string second, double kinship) in pairs)
        {
            if (first is null || second is null)
                throw new InputException("A pair of relatives lacks an id.");
            if (!(kinship <= KinshipsBuilder.LargestKinship))
                throw new InputException($"'{first}' and '{second}' have {KinshipsBuilder.NoKinship(kinship)}");
            builder.Add(builder.Subject(null, first), builder.Subject(null, second), kinship);
        }

        return builder.Build("Kinships.FromPairs");
    }
}
