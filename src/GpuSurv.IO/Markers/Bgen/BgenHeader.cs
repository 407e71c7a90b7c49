using System.Text;

namespace GpuSurv.IO;

/// <summary>What a BGEN file says before its variants.</summary>
/// <param name="FirstVariant">Where they start.</param>
/// <param name="Variants">How many there are.</param>
/// <param name="Subjects">How many each has.</param>
/// <param name="Compression">Of each variant's probabilities.</param>
/// <param name="Ids">Null if they are left to a sample file.</param>
internal sealed record BgenHeader(
    long FirstVariant,
    uint Variants,
    uint Subjects,
    BgenCompression Compression,
    string[]? Ids
)
{
    // The header's length, two counts, the magic number and the flags.
    private const int LeastBytes = 20;

    public static BgenHeader Read(StampedFile file)
    {
        using var window = new FileWindow(file);
        try
        {
            return Read(file, window);
        }
        catch (EndOfStreamException)
        {
            throw file.CutOff("or damaged within its header");
        }
    }

    private static BgenHeader Read(StampedFile file, FileWindow window)
    {
        // This offset leaves out its own four bytes.
        long firstVariant = window.UInt32() + (long)sizeof(uint);
        uint length = window.UInt32();
        uint variants = window.UInt32();
        uint subjects = window.UInt32();
        ReadOnlySpan<byte> magic = window.Take(4);
        if (!magic.SequenceEqual("bgen"u8) && magic.ContainsAnyExcept((byte)0))
            throw new InputException($"{file.Name} does not start as a BGEN file does.");
        if (length < LeastBytes)
            throw file.Damaged("its header is too short");

        // The flags end the header, which starts after the offset.
        window.Position = length;
        uint flags = window.UInt32();
        var compression = (BgenCompression)(flags & 0x03);
        CheckLayout(file, (flags >> 2) & 0x0F);
        if (!Enum.IsDefined(compression))
            throw file.Damaged("its header names no known compression");
        if (variants == 0 || subjects == 0)
            throw new InputException($"{file.Name} has no {(variants == 0 ? "variants" : "subjects")}.");
        string[]? ids = flags >> 31 == 1 ? ReadIds(file, window, subjects) : null;
        return window.Position <= firstVariant
            ? new(firstVariant, variants, subjects, compression, ids)
            : throw file.Damaged("its header runs into its variants");
    }

    private static void CheckLayout(StampedFile file, uint layout)
    {
        if (layout < 2)
        {
            throw new InputException(
                $"{file.Name} is in version 1.{layout} of BGEN, and only 1.2 and 1.3 are read. "
                    + "Convert it with plink2 --make-pgen."
            );
        }

        if (layout > 2)
            throw file.Damaged($"its header names the layout {layout}, which is not known");
    }

    private static string[] ReadIds(StampedFile file, FileWindow window, uint subjects)
    {
        long end = window.Position + window.UInt32();
        if (window.UInt32() != subjects)
            throw file.Damaged("its header has two different numbers of subjects");
        List<string> ids = [];
        while (ids.Count < subjects && window.Position < end)
            ids.Add(Encoding.UTF8.GetString(window.Take(window.UInt16())));
        return ids.Count == subjects ? [.. ids] : throw file.Damaged("its list of subjects has the wrong length");
    }
}

/// <summary>By the number in the header's flags.</summary>
internal enum BgenCompression
{
    None,
    Zlib,
    Zstandard,
}
