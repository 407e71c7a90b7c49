using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>Finds a .pgen file's records, and checks that they fill it and agree with its two lists.</summary>
/// <param name="file">The .pgen file.</param>
/// <param name="samples">Its subjects.</param>
/// <param name="variants">The number that the .pvar file lists.</param>
/// <param name="pvar">That file's name.</param>
internal sealed class PgenHeader(StampedFile file, SampleList samples, int variants, string pvar)
{
    // The storage modes, which are the third byte.
    private const byte Bed = 0x01;
    private const byte FixedCalls = 0x02;
    private const byte FixedDosages = 0x03;
    private const byte FixedPhasedDosages = 0x04;
    private const byte Variable = 0x10;
    private const byte SeparateHeader = 0x20;
    private const byte HeaderAlone = 0x30;

    // Added to one of the last three, it allows further bytes before and after the records.
    private const byte Extended = 0x01;

    private const int MagicBytes = 3;

    // The header has its tables for this many variants at a time.
    private const int PageVariants = 1 << 16;

    public IEnumerable<PgenRecord> Records()
    {
        byte mode = ModeOf(file);
        long end = 0;
        foreach (PgenRecord record in RecordsIn(mode))
        {
            end = record.Offset + record.Length;
            if (end > file.Length)
                throw file.CutOff($"before the end of its {Wording.Count(variants, "variant")}");
            yield return record;
        }

        if (end < file.Length && mode is not (Variable + Extended or SeparateHeader + Extended))
            throw file.Damaged($"it has {Wording.Count(file.Length - end, "byte")} after its last variant");
    }

    private static byte ModeOf(StampedFile source)
    {
        using var window = new FileWindow(source);
        return window.Take(Math.Min(source.Length, MagicBytes)).AsSpan() switch
        {
            [0x6C, 0x1B, byte mode] => mode,
            [] or [0x6C] or [0x6C, 0x1B] => throw source.CutOff("within its header"),
            _ => throw new InputException($"{source.Name} does not start as a .pgen file does."),
        };
    }

    private static ArraySegment<byte> Take(FileWindow window, StampedFile source, long count) =>
        count <= source.Length - window.Position ? window.Take(count) : throw source.CutOff("within its header");

    private static bool HasProvisionalFlags(byte layout) => layout >> 6 == 3;

    private IEnumerable<PgenRecord> RecordsIn(byte mode)
    {
        switch (mode)
        {
            case Bed or FixedCalls or FixedDosages or FixedPhasedDosages:
                return FixedRecords(mode);
            case Variable or Variable + Extended:
                return VariableRecords(file);
            case SeparateHeader or SeparateHeader + Extended:
                var header = new StampedFile($"{file.Path}.pgi");
                return ModeOf(header) == mode - SeparateHeader + HeaderAlone
                    ? VariableRecords(header)
                    : throw new InputException($"{header.Name} is not the index of {file.Name}.");
            default:
                throw Unknown($"the storage mode 0x{mode:X2}");
        }
    }

    /// <summary>Checks the counts that follow the mode, and gives the byte that describes the tables.</summary>
    private byte ReadLayout(FileWindow window, StampedFile source)
    {
        window.Position = MagicBytes;
        var fields = new PgenCursor(Take(window, source, 2 * sizeof(uint) + 1));
        uint stated = fields.Number(sizeof(uint));
        if (stated != variants)
        {
            throw new InputException(
                $"{file.Name} has {Wording.Count(stated, "variant")}, but {pvar} lists {variants:N0}. "
                    + "Use files that were written together."
            );
        }

        samples.CheckedAgainst(file.Name, fields.Number(sizeof(uint)));
        return (byte)fields.Number(1);
    }

    private IEnumerable<PgenRecord> FixedRecords(byte mode)
    {
        long start = MagicBytes;
        if (mode != Bed)
        {
            using var window = new FileWindow(file);
            byte layout = ReadLayout(window, file);
            start = window.Position + (HasProvisionalFlags(layout) ? (variants + 7L) / 8 : 0);
        }

        (int type, int dosageTracks) = mode switch
        {
            Bed => (PgenRecord.BedType, 0),
            FixedCalls => (0, 0),
            FixedDosages => (0x40, 1),
            _ => (0xC0, 2),
        };
        int subjects = samples.Members.Count;
        int length = GenotypeBlock.BytesFor(subjects) + dosageTracks * subjects * sizeof(ushort);
        return Enumerable.Range(0, variants).Select(j => new PgenRecord(start + (long)j * length, length, j, type));
    }

    private IEnumerable<PgenRecord> VariableRecords(StampedFile header)
    {
        using var window = new FileWindow(header);
        byte layout = ReadLayout(window, header);
        if ((layout & 0x08) != 0)
            throw Unknown($"the header layout 0x{layout:X2}");
        int pages = (variants - 1) / PageVariants + 1;
        byte[] starts = [.. Take(window, header, (long)pages * sizeof(long))];
        long end = 0;
        for (int page = 0; page < pages; page++)
        {
            long start = BitConverter.ToInt64(starts, page * sizeof(long));
            if (start < 0 || (page > 0 && start != end))
                throw header.Damaged("its header gives a wrong place for a block of variants");
            if (start > file.Length)
                throw file.CutOff("before its first variant");
            int first = page * PageVariants;
            int count = Math.Min(PageVariants, variants - first);
            PgenRecord[] records = ReadPage(window, header, layout, first, count, start);
            end = records[^1].Offset + records[^1].Length;
            foreach (PgenRecord record in records)
                yield return record;
        }
    }

    /// <summary>
    /// A page has the types, the lengths, and perhaps counts of alleles and flags that are not needed.
    /// </summary>
    private static PgenRecord[] ReadPage(
        FileWindow window,
        StampedFile header,
        byte layout,
        int first,
        int count,
        long start
    )
    {
        bool hasWholeTypes = (layout & 0x04) != 0;
        int lengthBytes = (layout & 0x03) + 1;
        int alleleBytes = (layout >> 4) & 0x03;
        int typeBytes = hasWholeTypes ? count : (count + 1) / 2;
        int unusedBytes = count * alleleBytes + (HasProvisionalFlags(layout) ? (count + 7) / 8 : 0);
        var tables = new PgenCursor(Take(window, header, typeBytes + count * lengthBytes + unusedBytes));
        ReadOnlySpan<byte> types = tables.Take(typeBytes);
        var records = new PgenRecord[count];
        for (int j = 0; j < count; j++)
        {
            int type = hasWholeTypes ? types[j] : (types[j / 2] >> (4 * (j % 2))) & 0x0F;
            uint length = tables.Number(lengthBytes);
            records[j] = new(start, (int)length, first + j, type);
            if (length > Array.MaxLength || (records[j].IsLdCompressed && j == 0))
                throw header.Damaged($"its header describes variant {first + j + 1:N0} in an impossible way");
            if (records[j].IsLdCompressed)
                records[j] = records[j] with { Anchor = records[j - 1].Anchor };
            start += length;
        }

        return records;
    }

    private InputException Unknown(string what) =>
        new($"{file.Name} has {what}, which is not known. If it is not damaged, rewrite it with plink2 --make-pgen.");
}
