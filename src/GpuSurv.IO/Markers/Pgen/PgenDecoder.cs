using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>Decodes a .pgen file's records. Their tracks are the calls, their phase, the dosages and theirs.</summary>
internal sealed class PgenDecoder(StampedFile file, PlaceList<PgenRecord> records, int subjects) : IVariantDecoder
{
    private readonly FileWindow window = new(file);
    private readonly PgenCallTrack anchor = new(subjects);
    private readonly PgenCallTrack changed = new(subjects);
    private readonly PgenCallTrack recoded = new(subjects);
    private readonly int[] room = GC.AllocateUninitializedArray<int>(subjects);
    private int anchorVariant = -1;

    public void Decode(int variant, MarkerBlock block, int row)
    {
        PgenRecord record = records[variant];
        if (record.Type == PgenRecord.BedType)
        {
            window.At(record.Offset, record.Length).AsSpan().CopyTo(((GenotypeBlock)block).Row(row).Span);
            return;
        }

        if (record.HasFurtherAlleles)
            throw new InvalidDataException("it has calls of a third allele, which the list of variants does not name.");
        if (record.IsLdCompressed && record.Anchor != anchorVariant)
            ReadCalls(records[record.Anchor], out _);
        PgenCallTrack calls = ReadCalls(record, out PgenCursor rest);
        if (record.HasPhase)
            SkipPhase(ref rest, calls.CountHeterozygotes());
        if (block is DosageBlock dosages)
            ReadDosages(ref rest, record, calls, dosages, row);
        else
            calls.AsBed(recoded).CopyTo(((GenotypeBlock)block).Row(row).Span);
        if (!rest.IsAtEnd)
            throw PgenCursor.Damaged("it is longer than its contents");
    }

    public void Dispose() => window.Dispose();

    /// <summary>
    /// The track has a first bit, and one for each heterozygote. If the first is set, the others say who is phased, and
    /// the phases follow.
    /// </summary>
    private static void SkipPhase(ref PgenCursor rest, int heterozygotes)
    {
        ReadOnlySpan<byte> bits = rest.Bits(1 + heterozygotes);
        if ((bits[0] & 1) != 0)
            rest.Bits(PgenCursor.CountBits(bits) - 1);
    }

    private PgenCallTrack ReadCalls(PgenRecord record, out PgenCursor rest)
    {
        rest = new(window.At(record.Offset, record.Length));
        PgenCallTrack calls = record.IsLdCompressed ? changed : anchor;
        calls.Read(ref rest, record.Calls, anchor, room);
        anchorVariant = record.Anchor;
        return calls;
    }

    private void ReadDosages(ref PgenCursor rest, PgenRecord record, PgenCallTrack calls, DosageBlock block, int row)
    {
        if (record.Dosages != PgenDosages.All)
            block.SetCalls(row, calls.AsBed(recoded));
        ReadOnlySpan<ushort> dosages = [];
        switch (record.Dosages)
        {
            case PgenDosages.All:
                dosages = rest.Cells(subjects);
                dosages.CopyTo(block.Row(row));
                break;
            case PgenDosages.Listed:
                ReadOnlySpan<int> listed = rest.List(room, hasCalls: false, out _);
                dosages = rest.Cells(listed.Length);
                PgenDosageTrack.PutListed(listed, dosages, block.Row(row));
                break;
            case PgenDosages.Flagged:
                ReadOnlySpan<byte> flags = rest.Bits(subjects);
                dosages = rest.Cells(PgenCursor.CountBits(flags));
                PgenDosageTrack.PutFlagged(flags, dosages, block.Row(row));
                break;
        }

        PgenDosageTrack.Check(dosages);
        if (record.HasDosagePhase)
            rest.Cells(record.Dosages == PgenDosages.All ? subjects : PgenCursor.CountBits(rest.Bits(dosages.Length)));
    }
}
