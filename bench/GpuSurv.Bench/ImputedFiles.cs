using System.Runtime.InteropServices;
using System.Text;
using MathNet.Numerics.Distributions;

namespace GpuSurv.Bench;

/// <summary>
/// Writes null markers as imputation leaves them. A haplotype's chance of the allele is beta distributed, with the
/// allele's frequency as its mean and the variance that gives the marker's imputation quality.
/// </summary>
internal static class ImputedFiles
{
    // Markers come in so many kinds of frequency and quality. Each kind draws its subjects from one large sample.
    private const int Kinds = 100;
    private const int SampleSize = 1 << 16;

    // Frequencies are uniform on the log scale from a usual filter's limit, so over a third are below 1%.
    private const double LeastFrequency = 0.001;

    // The mean of 1 − R², for the rarest markers and for the commonest.
    private const double RareLoss = 0.3;
    private const double CommonLoss = 0.03;

    private const int Bits = 8;
    private const byte Diploid = 2;

    // Layout 2 with the subjects' ids, and no compression.
    private const uint Flags = 2 << 2 | 1u << 31;

    /// <summary>An uncompressed BGEN 1.2 file with 8-bit probabilities.</summary>
    public static void WriteBgen(string path, IReadOnlyList<string> ids, int markers)
    {
        var random = new Random(markers);
        ushort[][] samples = [.. Enumerable.Range(0, Kinds).Select(kind => Sample(kind / (Kinds - 1.0), random))];
        using var file = new BinaryWriter(File.Create(path));
        WriteHeader(file, ids, markers);
        byte[] ploidies = [.. Enumerable.Repeat(Diploid, ids.Count)];
        ushort[] cells = new ushort[ids.Count];
        for (int marker = 0; marker < markers; marker++)
        {
            ushort[] sample = samples[random.Next(Kinds)];
            Draw(sample, cells, (ulong)random.NextInt64() | 1);
            WriteVariant(file, marker);
            WriteProbabilities(file, ploidies, cells);
        }
    }

    /// <summary>By Marsaglia's xorshift, as a seeded <see cref="Random"/> would take a minute.</summary>
    private static void Draw(ushort[] sample, ushort[] cells, ulong state)
    {
        for (int i = 0; i < cells.Length; i++)
        {
            state ^= state << 13;
            state ^= state >> 7;
            state ^= state << 17;
            cells[i] = sample[(state >> 32) % SampleSize];
        }
    }

    /// <summary>Pairs of bytes: the chances of no copy and of one. Commonness runs from 0 to 1.</summary>
    private static ushort[] Sample(double commonness, Random random)
    {
        double frequency = LeastFrequency * Math.Pow(0.5 / LeastFrequency, commonness);
        double loss = RareLoss * Math.Pow(CommonLoss / RareLoss, commonness) * 2 * random.NextDouble();
        double concentration = loss / (1 - loss);
        double[] chances = new double[2 * SampleSize];
        for (int i = 0; i < chances.Length; i++)
            chances[i] = Chance(random, frequency * concentration, (1 - frequency) * concentration);
        ushort Cell(double a, double b)
        {
            int none = (int)Math.Round(byte.MaxValue * (1 - a) * (1 - b));
            int atMostOne = (int)Math.Round(byte.MaxValue * (1 - a * b));
            return (ushort)(none | (atMostOne - none) << Bits);
        }
        return [.. chances.Chunk(2).Select(pair => Cell(pair[0], pair[1]))];
    }

    /// <summary>A beta variate from the logarithms of two gamma variates, which would underflow themselves.</summary>
    private static double Chance(Random random, double a, double b)
    {
        double LogGamma(double shape) =>
            Math.Log(Gamma.Sample(random, shape + 1, 1)) + Math.Log(1 - random.NextDouble()) / shape;
        return 1 / (1 + Math.Exp(LogGamma(b) - LogGamma(a)));
    }

    private static void WriteHeader(BinaryWriter file, IReadOnlyList<string> ids, int markers)
    {
        const int HeaderBytes = 20;
        int idBytes = 2 * sizeof(int) + ids.Sum(id => sizeof(ushort) + id.Length);
        foreach (int number in new[] { HeaderBytes + idBytes, HeaderBytes, markers, ids.Count })
            file.Write(number);
        file.Write("bgen"u8);
        file.Write(Flags);
        file.Write(idBytes);
        file.Write(ids.Count);
        foreach (string id in ids)
            WriteText(file, id);
    }

    private static void WriteVariant(BinaryWriter file, int marker)
    {
        foreach (string text in new[] { "", $"rs{marker + 1}", "1" })
            WriteText(file, text);
        file.Write(1000 * (marker + 1));
        file.Write((ushort)2);
        foreach (char allele in "AG")
        {
            file.Write(1);
            file.Write((byte)allele);
        }
    }

    private static void WriteProbabilities(BinaryWriter file, byte[] ploidies, ushort[] cells)
    {
        const int FixedBytes = 10;
        const byte Unphased = 0;
        file.Write(FixedBytes + ploidies.Length + sizeof(ushort) * cells.Length);
        file.Write(cells.Length);
        file.Write((ushort)2);
        file.Write([Diploid, Diploid]);
        file.Write(ploidies);
        file.Write([Unphased, (byte)Bits]);
        file.Write(MemoryMarshal.AsBytes(cells.AsSpan()));
    }

    private static void WriteText(BinaryWriter file, string text)
    {
        file.Write((ushort)text.Length);
        file.Write(Encoding.ASCII.GetBytes(text));
    }
}
