using System.Buffers.Text;
using System.Runtime.CompilerServices;
using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>Reads the cells of a biallelic variant in turn. A tab ends each, the last one too.</summary>
internal ref struct VcfCells(ReadOnlySpan<byte> cells, VcfFormat format)
{
    /// <summary>The steps in one copy. Four decimals are kept exactly.</summary>
    public const int Steps = 30_000;

    // A dosage that is a sum of rounded probabilities may pass its limit by this much.
    private const double Rounding = 0.002;

    // More decimals than these are left to the general parser.
    private const int MostDecimals = 8;

    private readonly ReadOnlySpan<byte> cells = cells;

    public int Position { get; private set; }

    private static ReadOnlySpan<double> Tenths => [1, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8];

    /// <summary>Gives DS, or GT's count where DS is missing, on the scale from 0 to 2.</summary>
    /// <returns>What is wrong with the cell, or null.</returns>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public string? Read(out ushort value)
    {
        value = DosageBlock.Missing;
        int ploidy = 2;
        double copies = double.NaN;
        double dosage = double.NaN;

        // A cell may leave out its last fields.
        int lastField = Math.Max(format.Call, format.Dosage);
        for (int field = 0; field <= lastField && (field == 0 || Skip((byte)':')); field++)
        {
            if (field == format.Call && !TryCall(out ploidy, out copies))
                return "whose GT is not a call of the alleles 0 and 1";
            if (field == format.Dosage && !TryDosage(out dosage))
                return "whose DS is not one number";
            while (!IsAtFieldEnd())
                Position++;
        }

        if (!Skip((byte)'\t'))
            Position += cells[Position..].IndexOf((byte)'\t') + 1;
        copies = double.IsNaN(dosage) ? copies : dosage;
        if (double.IsNaN(copies))
            return null;
        if (copies < -Rounding || copies > ploidy + Rounding)
            return ploidy == 1 ? "whose DS is not from 0 to 1, as its haploid GT needs" : "whose DS is out of range";
        double diploid = ploidy == 2 ? copies : 2 * copies / ploidy;
        value = (ushort)Math.Clamp(double.ConvertToIntegerNative<int>(diploid * Steps + 0.5), 0, 2 * Steps);
        return null;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly bool IsAtFieldEnd() => cells[Position] is (byte)':' or (byte)'\t';

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool Skip(byte expected)
    {
        if (cells[Position] != expected)
            return false;
        Position++;
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool SkipPhase() => Skip((byte)'|') || Skip((byte)'/');

    /// <summary>A call that lacks any of its alleles is missing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryCall(out int ploidy, out double copies)
    {
        ploidy = 0;
        copies = double.NaN;
        int count = 0;
        bool isMissing = false;

        // From version 4.4, the first allele may have a mark of phase too.
        SkipPhase();
        do
        {
            int allele = cells[Position] - '0';
            if ((uint)allele > 1 && cells[Position] != '.')
                return false;
            isMissing |= allele < 0;
            count += allele;
            ploidy++;
            Position++;
        } while (SkipPhase());

        // A lone dot stands for a missing call of any ploidy, so the chromosome decides.
        if (isMissing && ploidy == 1 && !format.MayBeHaploid)
            ploidy = 2;
        copies = isMissing ? double.NaN : count;
        return IsAtFieldEnd();
    }

    /// <summary>NaN for a dot.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryDosage(out double dosage)
    {
        int start = Position;
        int digits = cells[Position] - '0';
        if ((uint)digits <= 9)
        {
            Position++;
            int decimals = 0;
            bool hasPoint = Skip((byte)'.');
            for (; hasPoint && decimals < MostDecimals && char.IsAsciiDigit((char)cells[Position]); decimals++)
                digits = 10 * digits + (cells[Position++] - '0');
            dosage = digits * Tenths[decimals];
            if (IsAtFieldEnd())
                return true;
        }

        Position = start + cells[start..].IndexOfAny((byte)':', (byte)'\t');
        dosage = AnyNumber(cells[start..Position]);
        return !double.IsInfinity(dosage);
    }

    /// <summary>NaN if it is missing, and infinite if it is no number.</summary>
    private static double AnyNumber(ReadOnlySpan<byte> field)
    {
        if (field is [(byte)'.'])
            return double.NaN;
        return Utf8Parser.TryParse(field, out double number, out int length) && length == field.Length
            ? number
            : double.PositiveInfinity;
    }
}
