using System.Collections;
using System.IO.Compression;
using System.Text;

namespace GpuSurv.Cli.Tests;

/// <summary>
/// Writes BGEN files that PLINK 2 cannot, a bit at a time, and keeps the dosages that they stand for.
/// </summary>
/// <param name="ploidies">Each subject's.</param>
/// <param name="compression">The header's number for it.</param>
internal sealed class SimulatedBgen(int[] ploidies, int compression)
{
    private readonly Random random = new(1);
    private readonly List<byte> variants = [];

    /// <summary>By variant and subject: the second allele's share of the copies, times two; or NaN.</summary>
    public List<double[]> Dosages { get; } = [];

    public SimulatedBgen Add(int bits, bool isPhased)
    {
        long certainty = (1L << bits) - 1;
        List<long> values = [];
        double[] dosages = [.. ploidies.Select(ploidy => Draw(ploidy, certainty, isPhased, values))];
        bool[] flat = [.. values.SelectMany(value => Enumerable.Range(0, bits).Select(k => (value >> k) % 2 == 1))];
        byte[] packed = new byte[(flat.Length + 7) / 8];
        new BitArray(flat).CopyTo(packed, 0);

        List<byte> data = [.. Int(ploidies.Length), 2, 0, (byte)ploidies.Min(), (byte)ploidies.Max()];
        data.AddRange(ploidies.Zip(dosages, (ploidy, dosage) => (byte)(ploidy + (double.IsNaN(dosage) ? 128 : 0))));
        data.AddRange([(byte)(isPhased ? 1 : 0), (byte)bits, .. packed]);
        return Add(["A", "G"], [.. data], dosages);
    }

    /// <summary>Its probabilities are left out, since they must not be read.</summary>
    public SimulatedBgen AddMultiallelic() => Add(["A", "G", "T"], [0], [.. ploidies.Select(_ => double.NaN)]);

    public byte[] Bytes(bool hasIds = true, int layout = 2)
    {
        byte[] names = [.. ploidies.SelectMany((_, subject) => Text($"s{subject + 1}"))];
        byte[] ids = hasIds ? [.. Int(names.Length + 8), .. Int(ploidies.Length), .. names] : [];
        byte[] flags = [(byte)(compression + 4 * layout), 0, 0, (byte)(hasIds ? 128 : 0)];
        byte[] header = [.. Int(Dosages.Count), .. Int(ploidies.Length), .. "bgen"u8, .. "free text"u8, .. flags];
        return [.. Int(4 + header.Length + ids.Length), .. Int(4 + header.Length), .. header, .. ids, .. variants];
    }

    private static byte[] Int(int number) => BitConverter.GetBytes(number);

    private static byte[] Text(string text) => [(byte)text.Length, 0, .. Encoding.ASCII.GetBytes(text)];

    private static byte[] Zlib(byte[] data)
    {
        var bytes = new MemoryStream();
        using (var zlib = new ZLibStream(bytes, CompressionLevel.Optimal))
            zlib.Write(data);
        return bytes.ToArray();
    }

    private SimulatedBgen Add(string[] alleles, byte[] data, double[] dosages)
    {
        Dosages.Add(dosages);
        variants.AddRange([.. Text("chip"), .. Text($"v{Dosages.Count}"), .. Text("01"), .. Int(Dosages.Count)]);
        variants.AddRange([(byte)alleles.Length, 0, .. alleles.SelectMany(name => Int(1).Append((byte)name[0]))]);
        using var zstandard = new ZstdSharp.Compressor();
        byte[] stored = compression switch
        {
            0 => data,
            1 => [.. Int(data.Length), .. Zlib(data)],
            _ => [.. Int(data.Length), .. zstandard.Wrap(data)],
        };
        variants.AddRange([.. Int(stored.Length), .. stored]);
        return this;
    }

    /// <summary>Adds a subject's stored integers to a list.</summary>
    private double Draw(int ploidy, long certainty, bool isPhased, List<long> values)
    {
        if (ploidy == 0 || random.Next(10) == 0)
        {
            values.AddRange(new long[ploidy]);
            return double.NaN;
        }

        long[] draws = [.. Enumerable.Range(0, ploidy).Select(_ => random.NextInt64(certainty + 1))];
        if (isPhased)
        {
            values.AddRange(draws);
            return 2 * draws.Average(first => 1 - (double)first / certainty);
        }

        // The gaps between the draws are the chances of 0, 1, … copies of the second allele.
        long[] cuts = [0, .. draws.Order(), certainty];
        long[] chances = [.. cuts.Zip(cuts[1..], (from, to) => to - from)];
        values.AddRange(chances[..^1]);
        return 2 * chances.Select((chance, copies) => (double)copies * chance / certainty).Sum() / ploidy;
    }
}
