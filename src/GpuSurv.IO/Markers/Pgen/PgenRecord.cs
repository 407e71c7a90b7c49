namespace GpuSurv.IO;

/// <summary>Where a variant lies in a .pgen file, and which tracks it has.</summary>
/// <param name="Offset">Of its first byte.</param>
/// <param name="Length">In bytes.</param>
/// <param name="Anchor">The last variant, up to this one, whose calls are not stored as changes to another's.</param>
/// <param name="Type">The header's byte for it, or <see cref="BedType"/>.</param>
internal readonly record struct PgenRecord(long Offset, int Length, int Anchor, int Type)
{
    /// <summary>A .bed file is a .pgen file too. Its records have no number in the specification.</summary>
    public const int BedType = 0x100;

    public PgenCalls Calls => (PgenCalls)(Type & 0x07);

    public bool IsLdCompressed => Calls is PgenCalls.Changes or PgenCalls.InvertedChanges;

    public bool HasFurtherAlleles => (Type & 0x08) != 0;

    public bool HasPhase => (Type & 0x10) != 0;

    public PgenDosages Dosages => (PgenDosages)(Type & 0x60);

    public bool HasDosagePhase => (Type & 0x80) != 0;
}

/// <summary>How a record stores its hard calls.</summary>
internal enum PgenCalls
{
    /// <summary>Two bits a subject.</summary>
    Plain,

    /// <summary>A bit that chooses between the two commonest calls, and a list of the others.</summary>
    OneBit,

    /// <summary>A list of the calls that differ from the anchor's.</summary>
    Changes,

    /// <summary>The same, after which the alleles are swapped.</summary>
    InvertedChanges,

    /// <summary>A list of the calls that are not REF/REF.</summary>
    MostlyReference,

    /// <summary>Not in use.</summary>
    Reserved,

    /// <summary>A list of the calls that are not ALT/ALT.</summary>
    MostlyAlternate,

    /// <summary>A list of the calls that are not missing.</summary>
    MostlyMissing,
}

/// <summary>How a record says which subjects have a dosage. The others have their hard call.</summary>
internal enum PgenDosages
{
    None = 0,
    Listed = 0x20,
    All = 0x40,
    Flagged = 0x60,
}
