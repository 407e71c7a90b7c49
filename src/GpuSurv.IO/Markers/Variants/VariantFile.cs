using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>
/// A .pgen, BGEN or VCF file. Opening it lists its variants and where each lies, so that any of them can be decoded
/// later, on any thread. A multiallelic variant keeps its place, and all its values are missing.
/// </summary>
internal abstract class VariantFile(StampedFile file, SampleList samples) : MarkerSet
{
    private const byte FourMissingCalls = 0b01_01_01_01;

    public override IReadOnlyList<string> Subjects => samples.Members;

    public override int Count => Variants.Count;

    public override IEnumerable<Marker> Markers => Variants.All();

    public override bool IsGenotypes => true;

    internal override IReadOnlyList<string> Warnings =>
        Variants.MultiallelicWarning(file.Name) is { } warning ? [warning] : [];

    internal override IReadOnlyList<Sex>? Sexes => samples.Sexes;

    internal override bool IsPacked => !HasDosages;

    internal override IReadOnlyList<string>? Families => samples.Families;

    internal override string SubjectSource => samples.Source;

    internal override long BytesPerMarker =>
        HasDosages ? DosageBlock.BytesFor(Subjects.Count) : GenotypeBlock.BytesFor(Subjects.Count);

    internal override int BlockSize =>
        HasDosages ? Math.Min(base.BlockSize, DosageBlock.MarkersInCache(Subjects.Count)) : base.BlockSize;

    protected StampedFile Source => file;

    protected VariantList Variants { get; } = new();

    /// <summary>False if the file is known to hold hard calls alone.</summary>
    protected abstract bool HasDosages { get; }

    internal override void ShareSubjects(MarkerSet twin) =>
        samples = samples with { Members = twin.Subjects, Families = twin.Families };

    internal override MarkerBlock Read(int first, int count, MarkerBlock? spent) =>
        Read([.. Enumerable.Range(first, count)], spent);

    internal override MarkerBlock Read(int[] markers, MarkerBlock? spent)
    {
        file.RequireUnchanged();
        using IVariantDecoder decoder = OpenDecoder(markers.FirstOrDefault());
        MarkerBlock block = HasDosages
            ? new DosageBlock(Subjects.Count, markers.Length, spent)
            : new GenotypeBlock(Subjects.Count, markers.Length, spent);
        foreach ((int row, int variant) in markers.Index())
        {
            try
            {
                Decode(decoder, variant, block, row);
            }
            catch (InvalidDataException error)
            {
                string id = Wording.Quote(Markers.ElementAt(variant).Id);
                throw new InputException($"{file.Name}, variant {variant + 1:N0} ({id}): {error.Message}", error);
            }
        }

        return block is DosageBlock dosages ? dosages.Compact() : block;
    }

    /// <summary>A decoder for one thread, which will be asked for a variant and then for later ones.</summary>
    protected abstract IVariantDecoder OpenDecoder(int firstVariant);

    private void Decode(IVariantDecoder decoder, int variant, MarkerBlock block, int row)
    {
        if (!Variants.IsMultiallelic(variant))
            decoder.Decode(variant, block, row);
        else if (block is DosageBlock dosages)
            dosages.Row(row).Fill(DosageBlock.Missing);
        else
            ((GenotypeBlock)block).Row(row).Span.Fill(FourMissingCalls);
    }
}

/// <summary>Decodes variants on one thread, and keeps its buffers from one to the next.</summary>
internal interface IVariantDecoder : IDisposable
{
    /// <summary>
    /// Writes a biallelic variant to a row, on the scale from 0 to 2 whatever a subject's ploidy. The block is a
    /// <see cref="DosageBlock"/> unless the file has hard calls alone.
    /// </summary>
    /// <exception cref="InvalidDataException">The variant is damaged. The message gives the cause.</exception>
    void Decode(int variant, MarkerBlock block, int row);
}
