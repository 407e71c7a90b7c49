using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>How a marker of a genotype file stands to a model's. The likelier readings come first.</summary>
internal enum AlleleRelation
{
    Same,

    /// <summary>The file counts the model's other allele.</summary>
    Swapped,

    /// <summary>The file counts the model's effect allele, as the other strand spells it.</summary>
    OtherStrand,
    OtherStrandSwapped,
    Different,
}

/// <summary>A marker of a genotype file that has the id or the place of a model's.</summary>
/// <param name="Wanted">The model's.</param>
/// <param name="Found">The file's.</param>
/// <param name="Number">Its place among the file's candidates.</param>
internal sealed record AlleleMatch(Marker Wanted, Marker Found, int Number)
{
    /// <summary>What VCF and PLINK write for an id or an allele that is not known.</summary>
    private const string Unknown = ".";

    public bool HasSameId => IdOf(Wanted) is { } id && id == Found.Id;

    public bool HasSamePlace => PlaceOf(Wanted) is { } place && place == PlaceOf(Found);

    public AlleleRelation Relation { get; } = Relate(Wanted, Found);

    public bool IsSwapped => Relation is AlleleRelation.Swapped or AlleleRelation.OtherStrandSwapped;

    public bool IsOnOtherStrand => Relation is AlleleRelation.OtherStrand or AlleleRelation.OtherStrandSwapped;

    /// <summary>Whether the alleles would fit on the other strand too: A/T, C/G, or where one is not known.</summary>
    public bool IsStrandAmbiguous
    {
        get
        {
            (string? effect, string? other) = AllelesOf(Wanted);
            if (effect is null)
                return false;
            return other is null || AllelesOf(Found) is (null, _) or (_, null) || Complement(effect) == other;
        }
    }

    /// <summary>The smallest is the best.</summary>
    public (bool, bool, AlleleRelation) Rank => (!HasSameId, !HasSamePlace, Relation);

    public static string? IdOf(Marker marker) => marker.Id == Unknown ? null : marker.Id;

    /// <summary>Null if it is not known, for which PLINK writes 0.</summary>
    public static (string Chromosome, long Position)? PlaceOf(Marker marker) =>
        marker is { Chromosome: { } name and not "0", Position: > 0 and var position }
            ? (Chromosomes.Whole(name), position)
            : null;

    public static string Spell(Marker marker) =>
        marker.EffectAllele is null
            ? "no alleles"
            : Wording.Quote($"{marker.EffectAllele}/{marker.OtherAllele ?? Unknown}");

    private static AlleleRelation Relate(Marker wanted, Marker found)
    {
        // A position may differ between assemblies, but a chromosome does not.
        if (PlaceOf(wanted) is var (ours, _) && PlaceOf(found) is var (theirs, _) && ours != theirs)
            return AlleleRelation.Different;
        if (wanted.EffectAllele is null && found.EffectAllele is null)
            return AlleleRelation.Same;
        if (found.IsMultiallelic)
            return AlleleRelation.Different;
        (string? effect, string? other) = AllelesOf(found);
        if (Agree(AllelesOf(wanted), effect, other))
            return AlleleRelation.Same;
        if (Agree(AllelesOf(wanted), other, effect))
            return AlleleRelation.Swapped;

        // Only two known bases on both sides can show another strand.
        (string?, string?) opposite = (Complement(effect), Complement(other));
        if (opposite is (null, _) or (_, null))
            return AlleleRelation.Different;
        if (AllelesOf(wanted) == opposite)
            return AlleleRelation.OtherStrand;
        return AllelesOf(wanted) == (opposite.Item2, opposite.Item1)
            ? AlleleRelation.OtherStrandSwapped
            : AlleleRelation.Different;
    }

    /// <summary>Whether one allele at least is the same, and the other is too or is not known.</summary>
    private static bool Agree((string? Effect, string? Other) wanted, string? effect, string? other)
    {
        bool? effects = wanted.Effect is null || effect is null ? null : wanted.Effect == effect;
        bool? others = wanted.Other is null || other is null ? null : wanted.Other == other;
        return effects != false && others != false && (effects ?? others) is not null;
    }

    private static (string? Effect, string? Other) AllelesOf(Marker marker)
    {
        static string? Known(string? allele) => allele is Unknown or "0" ? null : allele?.ToUpperInvariant();
        return (Known(marker.EffectAllele), Known(marker.OtherAllele));
    }

    /// <summary>Null for anything but a single base.</summary>
    private static string? Complement(string? allele) =>
        allele switch
        {
            "A" => "T",
            "T" => "A",
            "C" => "G",
            "G" => "C",
            _ => null,
        };
}
