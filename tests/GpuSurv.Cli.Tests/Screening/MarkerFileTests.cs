using System.Text;
using GpuSurv.IO;

namespace GpuSurv.Cli.Tests;

public class MarkerFileTests
{
    private static readonly string[] Ids = ["a", "007", "c"];

    [Theory]
    [InlineData("plink1.9")]
    [InlineData("plink2")]
    public void Calls_equal_what_PLINK_exports_from_its_own_file(string program)
    {
        string? plink = ChildProcess.Find(program);
        Assert.SkipWhen(plink is null, $"{program} is not installed.");
        using var scratch = new Scratch();
        void Run(params string[] words) =>
            ChildProcess
                .Run(plink, [.. words, "--memory", "640", "--threads", "1", "--out", "g"], scratch.Folder)
                .Succeeded();
        Run("--dummy", "203", "1500", "0.05", "--seed", "1", "--make-bed");

        // PLINK 2 counts the .bim file's second allele, and the export names the one that it counts.
        Run("--bfile", "g", program == "plink2" ? "--export" : "--recode", "A-transpose");
        string[][] lines = [.. File.ReadLines(scratch["g.traw"]).Skip(1).Select(line => line.Split('\t'))];
        MarkerSet markers = MarkerFile.Open(scratch["g"], cancellation: TestContext.Current.CancellationToken);
        Assert.Equal((203, 1500), (markers.Subjects.Count, markers.Count));
        foreach (var (line, marker, calls) in lines.Zip(markers.Markers, Columns(markers)))
        {
            Assert.Equal((line[1], line[3]), (marker.Id, $"{marker.Position}"));
            Assert.Equal(
                line[6..]
                    .Select(cell =>
                        cell == "NA" ? double.NaN
                        : line[4] == marker.EffectAllele ? cell[0] - '0'
                        : '2' - cell[0]
                    ),
                calls
            );
        }
    }

    [Theory]
    [InlineData("id,m1,m2\na,1.5,NA\n007,2,-4\nc,,6\n")]
    [InlineData("m1;ID;m2\r\n1,5;a;NA\r\n2;007;-4\r\n;c;6\r\n")]
    [InlineData("#FID IID m1 m2\nf a 1.5 NA\nf 007 2 -4\nf c NA 6\n")]
    [InlineData("\"\",\"id\",\"m1\",\"m2\"\n\"1\",\"a\",1.5,NA\n\"2\",\"007\",2,-4\n\"3\",\"c\",NA,6\n")]
    [InlineData("id\ta\t007\tc\nm1\t1.5\t2\tNA\nm2\tNA\t-4\t6\n")]
    [InlineData("\"a\" \"007\" \"c\"\n\"m1\" 1.5 2 NA\n\"m2\" NA -4 6\n")]
    public void Tables_read_alike_either_way_round_and_in_any_tiles(string text)
    {
        using var scratch = new Scratch();
        foreach (int tileCells in new[] { 1, 4, 100 })
        {
            var markers = MarkerTable.Read(
                scratch.Write("m.txt", text),
                Ids,
                null,
                null,
                TestContext.Current.CancellationToken,
                tileCells
            );
            Assert.Equal(Ids, markers.Subjects);
            Assert.Equal(["m1", "m2"], markers.Markers.Select(marker => marker.Id));
            Assert.Equal(
                [
                    [1.5, 2, double.NaN],
                    [double.NaN, -4, 6],
                ],
                Columns(markers)
            );
            Assert.Equal([6, -4], markers.Read(1, 1, null).Values(0, [2, 1]));
        }
    }

    [Theory]
    [InlineData("id,m1\na,high\n", "row 2, column 'm1': 'high' is not a finite number")]
    [InlineData("id,m1\na,Inf\n", "not a finite number")]
    [InlineData("id\tm1\na\t1,234\nc\t5\n", "may separate thousands")]
    [InlineData("id\tm1\na\t1,5\nc\t2.5\n", "decimal mark of earlier values")]
    [InlineData("id,m1\n,1\n", "has no id")]
    [InlineData("id,a,c\na,1,2\n", "--marker-layout")]
    [InlineData("id,m1\n", "no rows")]
    public void A_bad_table_is_refused_with_its_cause(string text, string cause)
    {
        using var scratch = new Scratch();
        Assert.Contains(
            cause,
            Assert
                .Throws<InputException>(() =>
                    MarkerFile.Open(
                        scratch.Write("m.txt", text),
                        Ids,
                        cancellation: TestContext.Current.CancellationToken
                    )
                )
                .Message
        );
    }

    [Fact]
    public void A_file_that_changes_during_the_job_is_refused()
    {
        using var scratch = new Scratch();
        MarkerSet markers = MarkerFile.Open(
            new SimulatedGenotypes(10, 5, 1).Write(scratch["g"]),
            cancellation: TestContext.Current.CancellationToken
        );
        new SimulatedGenotypes(10, 4, 1).Write(scratch["g"]);
        Assert.Contains("g.bed has changed", Assert.Throws<InputException>(() => markers.ReadBlock(0)).Message);
        Assert.Contains("g.bim has changed", Assert.Throws<InputException>(() => markers.Markers.ToList()).Message);
    }

    [Fact]
    public void Mutated_files_are_read_whole_or_refused()
    {
        using var scratch = new Scratch();
        var genotypes = new SimulatedGenotypes(13, 6, 1, missing: 0.1);
        genotypes.Write(scratch["g"]);
        File.WriteAllLines(
            scratch["rows.csv"],
            [
                $"marker,{string.Join(',', genotypes.Subjects)}",
                .. Enumerable.Range(0, 6).Select(j => $"m{j},{string.Join(',', genotypes.Column(j))}"),
            ]
        );
        File.WriteAllLines(
            scratch["columns.csv"],
            ["id,m1,m2", .. genotypes.Subjects.Select((id, i) => $"{id},{i / 4.0},{i % 3}")]
        );
        string[] names = ["g.bed", "g.bim", "g.fam", "rows.csv", "columns.csv"];
        int rounds = 10 * Fuzz.Rounds(),
            read = 0;
        for (int seed = 0; seed < rounds; seed++)
        {
            string path = scratch[names[seed % names.Length]];
            byte[] original = File.ReadAllBytes(path);
            File.WriteAllBytes(path, Mutate(original, new Random(seed)));
            try
            {
                MarkerSet markers = MarkerFile.Open(
                    path,
                    genotypes.Subjects,
                    cancellation: TestContext.Current.CancellationToken
                );
                Assert.Equal(markers.Count, markers.Markers.Count());
                Assert.Equal(
                    markers.Count * markers.Subjects.Count,
                    Columns(markers).Sum(column => column.Count(value => !double.IsInfinity(value)))
                );
                read++;
            }
            catch (InputException refusal)
            {
                Assert.Matches(@"g\.(bed|bim|fam)|\.csv", refusal.Message);
            }
            File.WriteAllBytes(path, original);
        }
        Assert.InRange(read, rounds / 20, rounds - rounds / 20);
    }

    private static byte[] Mutate(byte[] original, Random random)
    {
        string[] pieces =
        [
            "\n",
            "\r",
            " ",
            "\t",
            ",",
            "\"",
            "\0",
            "1e999",
            "-",
            ".",
            "NA",
            "s1",
            "99999999999999999999",
        ];
        List<byte> bytes = [.. original];
        for (int left = random.Next(1, 4); left > 0 && bytes.Count > 0; left--)
        {
            int at = random.Next(bytes.Count),
                length = random.Next(Math.Min(30, bytes.Count - at) + 1);
            switch (random.Next(5))
            {
                case 0:
                    bytes[at] = (byte)random.Next(256);
                    break;
                case 1:
                    bytes.RemoveRange(at, length);
                    break;
                case 2:
                    bytes.InsertRange(at, bytes.GetRange(at, length));
                    break;
                case 3:
                    bytes.InsertRange(at, Encoding.UTF8.GetBytes(pieces[random.Next(pieces.Length)]));
                    break;
                default:
                    bytes.RemoveRange(at, bytes.Count - at);
                    break;
            }
        }
        return [.. bytes];
    }

    private static List<double[]> Columns(MarkerSet markers) =>
        [
            .. Enumerable
                .Range(0, markers.Blocks)
                .Select(index => markers.ReadBlock(index))
                .SelectMany(block =>
                    Enumerable
                        .Range(0, block.Count)
                        .Select(j => block.Values(j, [.. Enumerable.Range(0, markers.Subjects.Count)]))
                ),
        ];
}
