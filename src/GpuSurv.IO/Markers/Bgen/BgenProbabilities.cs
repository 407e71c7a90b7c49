using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using GpuSurv.Engine.Markers;

namespace GpuSurv.IO;

/// <summary>
/// Turns the probabilities of a biallelic variant into dosages of its second allele. A subject of ploidy Z has Z
/// integers, in which 2^bits − 1 stands for certainty. If phased, each is the chance that a haplotype has the first
/// allele. If not, they are the chances of Z, Z − 1, …, 1 copies of it.
/// </summary>
internal readonly ref struct BgenProbabilities
{
    // The numbers of subjects and alleles, and the least and greatest ploidy, come before a byte for each subject.
    private const int LeadingBytes = 8;

    // Whether it is phased, and the bits, come after them.
    private const int FixedBytes = LeadingBytes + 2;
    private const int MostBits = 32;
    private const byte PloidyMask = 0x3F;
    private const byte MissingFlag = 0x80;
    private const byte Diploid = 2;

    private readonly ReadOnlySpan<byte> ploidies;
    private readonly ReadOnlySpan<byte> packed;
    private readonly int alleles;
    private readonly int leastPloidy;
    private readonly int greatestPloidy;
    private readonly bool isPhased;
    private readonly int bits;

    public BgenProbabilities(ReadOnlySpan<byte> data, int subjects)
    {
        if (data.Length < FixedBytes + subjects || BinaryPrimitives.ReadUInt32LittleEndian(data) != subjects)
            throw Damaged("they are for another number of subjects");
        alleles = BinaryPrimitives.ReadUInt16LittleEndian(data[4..]);
        leastPloidy = data[6];
        greatestPloidy = data[7];
        ploidies = data.Slice(LeadingBytes, subjects);
        isPhased = data[LeadingBytes + subjects] == 1;
        bits = data[LeadingBytes + subjects + 1];
        packed = data[(FixedBytes + subjects)..];
        if (alleles is not (1 or 2) || data[LeadingBytes + subjects] > 1 || bits is 0 or > MostBits)
            throw Damaged("their number of alleles, phase or bit depth is impossible");
    }

    private long Certainty => (1L << bits) - 1;

    /// <summary>The file's own integers are kept where a row can hold them.</summary>
    private int Steps => Certainty <= DosageBlock.MostSteps ? (int)Certainty : DosageBlock.UsualSteps;

    public static long MostBytes(int subjects) => FixedBytes + subjects * (1L + PloidyMask * MostBits / 8);

    public static InvalidDataException Damaged(string cause) =>
        new($"its probabilities are damaged, since {cause}. Copy or write the file again.");

    public void WriteTo(DosageBlock block, int marker)
    {
        Span<ushort> row = block.Row(marker);
        bool isAllDiploid = leastPloidy == Diploid && greatestPloidy == Diploid;
        long values = (alleles - 1) * (isAllDiploid ? (long)Diploid * row.Length : TotalPloidy());
        if (packed.Length != (values * bits + 7) / 8)
            throw Damaged("their length does not fit the subjects' ploidies");

        // Thirds and the like need finer steps than a few bits give.
        block.Steps[marker] = greatestPloidy > Diploid ? DosageBlock.UsualSteps : Steps;
        int done = (isAllDiploid, alleles, bits) switch
        {
            (true, 2, 8) => WriteEightBits(row),
            (true, 2, 16) => WriteSixteenBits(row),
            _ => 0,
        };
        if (isAllDiploid)
            MarkMissing(row);
        if (alleles == 1)
            row.Clear();
        else
            WriteAnyBits(row, done, block.Steps[marker]);
    }

    private static InvalidDataException OverCertain() => Damaged("a subject's add up to more than 1");

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private long TotalPloidy()
    {
        long total = 0;
        foreach (byte subject in ploidies)
        {
            int ploidy = subject & PloidyMask;
            if (ploidy < leastPloidy || ploidy > greatestPloidy)
                throw Damaged("a ploidy is outside the stated range");
            total += ploidy;
        }

        return total;
    }

    /// <summary>Where all are diploid.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MarkMissing(Span<ushort> row)
    {
        int subject = 0;
        while (ploidies[subject..].IndexOfAnyExcept(Diploid) is >= 0 and int found)
        {
            subject += found;
            if (ploidies[subject] != (Diploid | MissingFlag))
                throw Damaged("a ploidy is outside the stated range");
            row[subject++] = DosageBlock.Missing;
        }
    }

    /// <summary>Writes the diploid subjects who fill whole vectors, and counts them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int WriteEightBits(Span<ushort> row)
    {
        ReadOnlySpan<Vector<ushort>> pairs = MemoryMarshal.Cast<byte, Vector<ushort>>(packed);
        Span<Vector<ushort>> cells = MemoryMarshal.Cast<ushort, Vector<ushort>>(row)[..pairs.Length];
        var certainty = new Vector<ushort>(byte.MaxValue);
        Vector<ushort> countedTwice = isPhased ? Vector<ushort>.Zero : certainty;
        Vector<ushort> largest = Vector<ushort>.Zero;
        for (int k = 0; k < pairs.Length; k++)
        {
            Vector<ushort> sum = (pairs[k] & certainty) + (pairs[k] >>> 8);
            largest = Vector.Max(largest, sum);
            cells[k] = certainty + certainty - sum - (pairs[k] & countedTwice);
        }

        return isPhased || Vector.LessThanOrEqualAll(largest, certainty)
            ? pairs.Length * Vector<ushort>.Count
            : throw OverCertain();
    }

    /// <summary>As <see cref="WriteEightBits"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int WriteSixteenBits(Span<ushort> row)
    {
        ReadOnlySpan<Vector<uint>> pairs = MemoryMarshal.Cast<byte, Vector<uint>>(packed);
        Span<Vector<ushort>> cells = MemoryMarshal.Cast<ushort, Vector<ushort>>(row);
        var certainty = new Vector<uint>(ushort.MaxValue);
        Vector<uint> countedTwice = isPhased ? Vector<uint>.Zero : certainty;
        Vector<uint> largest = Vector<uint>.Zero;
        for (int k = 0; k < cells.Length; k++)
        {
            Vector<uint> lower = SixteenBitCells(pairs[2 * k], countedTwice, ref largest);
            Vector<uint> upper = SixteenBitCells(pairs[2 * k + 1], countedTwice, ref largest);
            cells[k] = Vector.Narrow(lower, upper);
        }

        return isPhased || Vector.LessThanOrEqualAll(largest, certainty)
            ? cells.Length * Vector<ushort>.Count
            : throw OverCertain();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<uint> SixteenBitCells(Vector<uint> pairs, Vector<uint> countedTwice, ref Vector<uint> largest)
    {
        var certainty = new Vector<uint>(ushort.MaxValue);
        Vector<uint> sum = (pairs & certainty) + (pairs >>> 16);
        largest = Vector.Max(largest, sum);
        Vector<uint> dosage = certainty + certainty - sum - (pairs & countedTwice);

        // This rounds dosage × 16,384 / 65,535 to the nearest integer.
        return (dosage + (dosage >>> 16) + new Vector<uint>(2)) >>> 2;
    }

    /// <summary>Writes the subjects from one on. All before it are diploid.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteAnyBits(Span<ushort> row, int first, int steps)
    {
        long certainty = Certainty;
        double diploidGain = (double)steps / certainty;
        long position = (long)first * Diploid * bits;
        for (int subject = first; subject < row.Length; subject++)
        {
            int ploidy = ploidies[subject] & PloidyMask;
            long sum = 0;
            long runningSums = 0;
            for (int k = 0; k < ploidy; k++, position += bits)
            {
                sum += BitsFrom(position) & certainty;
                runningSums += sum;
            }

            if (!isPhased && sum > certainty)
                throw OverCertain();

            // The running sums count the first value Z times, the second Z − 1 times, and so on.
            long dosage = ploidy * certainty - (isPhased ? sum : runningSums);
            bool isMissing = ploidies[subject] >= MissingFlag || ploidy == 0;
            row[subject] = isMissing ? DosageBlock.Missing : (ushort)(dosage * diploidGain * Diploid / ploidy + 0.5);
        }
    }

    /// <summary>At least 57 bits from a position, or all that there are.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private long BitsFrom(long position)
    {
        ReadOnlySpan<byte> rest = packed[(int)(position >> 3)..];
        if (!BinaryPrimitives.TryReadInt64LittleEndian(rest, out long word))
        {
            for (int k = 0; k < rest.Length; k++)
                word |= (long)rest[k] << (8 * k);
        }

        return word >>> (int)(position & 7);
    }
}
