using System.IO.Compression;
using static GpuSurv.Cli.Tests.FormatChecks;

namespace GpuSurv.Cli.Tests;

/// <summary>
/// Damages good files of genotypes, and their lists, at random. Each must be refused, or read whole with values from 0
/// to 2, within a cap on time and memory. GPUSURV_FUZZ_ROUNDS sets how many.
/// </summary>
public sealed class FormatFuzzTests : IDisposable
{
    private const long MemoryCap = 64 << 20;
    private const int Subjects = 130;
    private const int Variants = 28;

    private static readonly TimeSpan TimeCap = TimeSpan.FromSeconds(60);
    private static readonly byte[] Extremes = [0, 1, 0x7F, 0x80, 0xFF, (byte)'\t', (byte)'\n', (byte)':', (byte)'.'];

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    /// <param name="opened">The genotypes.</param>
    /// <param name="damaged">That file, or one of its lists.</param>
    /// <param name="isSealed">Whether every cut must be noticed. Text can end after any line.</param>
    [Theory]
    [InlineData("g.pgen", "g.pgen", true)]
    [InlineData("calls.pgen", "calls.pgen", true)]
    [InlineData("g.pgen", "g.pvar", false)]
    [InlineData("g.pgen", "g.psam", false)]
    [InlineData("calls.pgen", "calls.pvar.zst", true)]
    [InlineData("0.bgen", "0.bgen", true)]
    [InlineData("1.bgen", "1.bgen", true)]
    [InlineData("2.bgen", "2.bgen", true)]
    [InlineData("2.bgen", "2.sample", false)]
    [InlineData("g.vcf", "g.vcf", false)]
    [InlineData("gzip.vcf.gz", "gzip.vcf.gz", true)]
    [InlineData("g.vcf.gz", "g.vcf.gz", true)]
    public async Task A_damaged_file_is_refused_or_read_whole(string opened, string damaged, bool isSealed)
    {
        Make(opened);
        List<double[]> whole = Values(scratch[opened]);
        byte[] original = File.ReadAllBytes(scratch[damaged]);
        foreach (int seed in Fuzz.Seeds(Fuzz.Rounds(150)))
        {
            var random = new Random(seed);
            bool isCut = seed % 4 == 0;
            byte[] bytes = isCut ? original[..random.Next(original.Length)] : Mutate(original, random);
            File.WriteAllBytes(scratch[damaged], bytes);
            if (await Task.Run(() => ReadOrRefuse(opened, seed)).WaitAsync(TimeCap) is not { } values)
                continue;
            Assert.False(isCut && isSealed, $"The cut of seed {seed} went unnoticed.");
            Assert.DoesNotContain(values, marker => marker.Length != Subjects || marker.Any(x => x is < 0 or > 2));
            if (damaged != "g.vcf")
                Assert.Equal(whole.Count, values.Count);
            if (damaged.EndsWith(".gz", StringComparison.Ordinal))
                Same(whole, values);
        }
    }

    private static byte[] Mutate(byte[] original, Random random)
    {
        byte[] bytes = [.. original];
        for (int edits = random.Next(1, 4); edits > 0; edits--)
        {
            // Half of the edits fall near the start, where the counts and lengths are.
            int at = random.Next(random.Next(2) == 0 ? Math.Min(100, bytes.Length) : bytes.Length);
            byte[] after = bytes[(at + 1)..];
            bytes = random.Next(8) switch
            {
                0 => [.. bytes[..at], .. after],
                1 => [.. bytes[..at], (byte)random.Next(256), bytes[at], .. after],
                2 or 3 or 4 => [.. bytes[..at], Extremes[random.Next(Extremes.Length)], .. after],
                _ => [.. bytes[..at], (byte)(bytes[at] ^ (1 << random.Next(8))), .. after],
            };
        }

        return bytes;
    }

    private List<double[]>? ReadOrRefuse(string name, int seed)
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        try
        {
            return Values(scratch[name]);
        }
        catch (InputException)
        {
            return null;
        }
        catch (Exception error)
        {
            throw new InvalidOperationException($"Seed {seed} crashed the reader.", error);
        }
        finally
        {
            Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, MemoryCap);
        }
    }

    private void Make(string name)
    {
        string vcf = new SimulatedVcf(Subjects, Variants).Text;
        scratch.Write("g.vcf", vcf);
        switch (name)
        {
            case "g.pgen":
                MakePgen(scratch, vcf);
                break;
            case "calls.pgen":
                Plink(scratch, "--vcf g.vcf --make-pgen vzs", "calls");
                break;
            case "g.vcf.gz":
                Run(scratch, "bcftools", "view -Oz -o g.vcf.gz g.vcf");
                break;
            case "gzip.vcf.gz":
                using (var gzip = new GZipStream(File.Create(scratch[name]), CompressionLevel.Optimal))
                    gzip.Write(File.ReadAllBytes(scratch["g.vcf"]));
                break;
            case [>= '0' and <= '2', ..]:
                MakeBgen(compression: name[0] - '0');
                break;
        }
    }

    /// <summary>The one with zlib has haploid subjects, and the one with Zstandard a sample file.</summary>
    private void MakeBgen(int compression)
    {
        int[] ploidies = [.. Enumerable.Range(0, Subjects).Select(i => compression == 1 ? 1 + i % 2 : 2)];
        var bgen = new SimulatedBgen(ploidies, compression).Add(8, false).Add(16, true).AddMultiallelic().Add(3, false);
        File.WriteAllBytes(scratch[$"{compression}.bgen"], bgen.Bytes(hasIds: compression < 2));
        IEnumerable<string> lines = Enumerable.Range(1, Subjects).Select(i => $"f{i} s{i} 0 1\n");
        scratch.Write("2.sample", $"ID_1 ID_2 missing sex\n0 0 0 D\n{string.Concat(lines)}");
    }
}
