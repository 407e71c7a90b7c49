using System.IO.Compression;
using System.Text;
using GpuSurv.IO;

namespace GpuSurv.Cli.Tests;

public class RelativesFileTests
{
    private const string Plink = "#FID1\tIID1\tFID2\tIID2\tNSNP\tHETHET\tIBS0\tKINSHIP\n";
    private const string KingBetween = "FID1\tID1\tFID2\tID2\tN_SNP\tHetHet\tIBS0\tKinship\n";
    private const string KingWithin = "FID\tID1\tID2\tN_SNP\tZ0\tPhi\tHetHet\tIBS0\tKinship\tError\n";
    private const string GrmIds = "f\ta\nf\tb\ng\tc\n";
    private const string Grm = "0\t0\t1\n1\t0\t0.5\n1\t1\t1\n2\t0\t0.01\n2\t1\t0.125\n2\t2\t1\n";

    private const string PlinkTable =
        $"{Plink}f\tb\tf\ta\t9000\t0\t0\t0.25\ng\tc\tf\ta\t9000\t0\t0\t-inf\ng\tc\tf\tb\t9000\t0\t0\t0.0625\n";

    [Theory]
    [InlineData("x.kin0", PlinkTable, null, null)]
    [InlineData(
        "x.kin0",
        "#IID1\tIID2\tKINSHIP\na\tb\t0.25\na\tc\t-nan\n#IID1\tIID2\tKINSHIP\nb\tc\t6.25e-2\n",
        null,
        null
    )]
    [InlineData("rel.dat", "\uFEFFID1 ID2 HetHet IBS0 Kinship\r\na b 0 0 0.25\r\nc b 0 0 0.0625\r\n\r\n", null, null)]
    [InlineData(
        "x.kin0",
        $"{KingBetween}f b g c 9000 0 0 0.0625\n",
        "x.kin",
        $"{KingWithin}f a b 9000 0 0.5 0 0 0.25 0\n"
    )]
    [InlineData(
        "x.kin",
        $"{KingWithin}f a b 9000 0 0.5 0 0 0.25 0\n",
        "x.kin0",
        $"{KingBetween}f b g c 9000 0 0 0.0625\n"
    )]
    [InlineData("x.kin0", PlinkTable, "x.kin", "Not KING's, and so not read")]
    [InlineData("x.grm.sp", Grm, "x.grm.id", GrmIds)]
    [InlineData("x.grm.sp", "1 0 0.5\n2 1 0.125\n", "x.grm.id", "#IID\na\nb\nc\n")]
    [InlineData("x.grm.sp", "0 0 0.5\n1 0 0.25\n1 1 0.5\n2 1 0.125\n2 2 2\n", "x.grm.id", GrmIds)]
    public void Each_format_gives_the_same_two_pairs(string name, string text, string? otherName, string? otherText)
    {
        using var scratch = new Scratch();
        if (otherName is not null)
            scratch.Write(otherName, otherText!);
        using (var zipped = new GZipStream(File.Create(scratch[$"{name}.gz"]), CompressionLevel.Fastest))
            zipped.Write(Encoding.UTF8.GetBytes(text));

        foreach (string path in new[] { scratch.Write(name, text), scratch[$"{name}.gz"] })
        {
            Kinships read = Read(path);
            Assert.Equal(["a b 0.500", "b c 0.125"], Described(read));
            Assert.Empty(read.Warnings);
        }
    }

    [Theory]
    [InlineData("x.kin0", "", "is empty")]
    [InlineData("x.kin0", "a b 0.25\n", "line 1 is not the header")]
    [InlineData("x.kin0", "ID1,ID2,Kinship\na,b,0.25\n", "with blanks between")]
    [InlineData("x.kin0", $"{Plink}f a f b 9000 0", "line 2 has 6 fields, and not 8")]
    [InlineData("x.kin0", $"{Plink}f a f b 9000 0 0 0,25\n", "'0,25' where a number must stand")]
    [InlineData("x.kin0", $"{Plink}f a f b 9000 0 0 0.99\n", "Halve coefficients of relationship")]
    [InlineData("y.grm.sp", Grm, "needs y.grm.id")]
    [InlineData("x.grm.sp", "", "is empty")]
    [InlineData("x.grm.sp", "3 1 0.5\n", "count from 0 to 2")]
    [InlineData("x.grm.sp", "a b 0.5\n", "'a' for a subject")]
    [InlineData("x.grm.sp", "0 0 1\n1 0 0.5\n1 1 1\n", "ends after 2 of the 3 subjects")]
    [InlineData("x.grm.sp", "1 0 50\n", "more than they have with themselves")]
    public void A_damaged_file_ends_the_tool_with_its_cause(string name, string text, string cause)
    {
        using var scratch = new Scratch();
        scratch.Write("x.grm.id", GrmIds);
        string data = Repository.File("examples", "screen", "phenotypes.csv");
        string bed = Repository.File("examples", "screen", "genotypes.bed");

        Assert.Contains(
            cause,
            ToolRun.Refused("screen", data, "--markers", bed, "--relatives", scratch.Write(name, text))
        );
    }

    [Theory]
    [InlineData($"{Plink}f a f b 9000 0 0 0.2", "cut off")]
    [InlineData($"{Plink}f a f b 40 0 0 0.25\n", "at most 40 markers")]
    public void A_doubtful_file_draws_a_warning(string text, string words)
    {
        using var scratch = new Scratch();
        Assert.Contains(words, Assert.Single(Read(scratch.Write("x.kin0", text)).Warnings));
    }

    [Fact]
    public void A_mutated_file_is_read_soundly_or_refused()
    {
        using var scratch = new Scratch();
        (string Name, string Text)[] files = [("x.kin0", PlinkTable), ("x.grm.sp", Grm), ("x.grm.id", GrmIds)];
        int refused = 0;
        int rounds = Fuzz.Rounds(300);
        foreach (int seed in Fuzz.Seeds(rounds))
        {
            int damaged = seed % files.Length;
            foreach ((int k, (string name, string text)) in files.Index())
                File.WriteAllBytes(
                    scratch[name],
                    k == damaged ? Mutate(text, new(seed)) : Encoding.UTF8.GetBytes(text)
                );
            try
            {
                Kinships read = Read(scratch[files[Math.Min(1, damaged)].Name]);
                Assert.All(read.Pairs, pair => Assert.InRange(pair.Correlation, 0.04, 1));
                Assert.All(read.Pairs, pair => Assert.InRange(pair.Second, pair.First + 1, read.Ids.Length - 1));
            }
            catch (InputException error)
            {
                Assert.Contains("x.", error.Message);
                refused++;
            }
        }

        Assert.InRange(refused, rounds / 4, rounds - 1);
    }

    private static Kinships Read(string path) => RelativesFile.Read(path, TestContext.Current.CancellationToken);

    private static IEnumerable<string> Described(Kinships read) =>
        from pair in read.Pairs
        let ids = string.Join(' ', new[] { read.Ids[pair.First], read.Ids[pair.Second] }.Order())
        orderby ids
        select FormattableString.Invariant($"{ids} {pair.Correlation:F3}");

    private static byte[] Mutate(string text, Random random)
    {
        string[] insertions = ["\n", "\t", "-", "1e999", "NaN", "Infinity", "99999999999", "#", "\0", "0", "ID1"];
        List<byte> bytes = [.. Encoding.UTF8.GetBytes(text)];
        int at = random.Next(bytes.Count);
        switch (random.Next(4))
        {
            case 0:
                bytes[at] = (byte)random.Next(256);
                break;
            case 1:
                bytes.RemoveRange(at, random.Next(1, bytes.Count - at + 1));
                break;
            default:
                bytes.InsertRange(at, Encoding.UTF8.GetBytes(insertions[random.Next(insertions.Length)]));
                break;
        }

        return [.. bytes];
    }
}
