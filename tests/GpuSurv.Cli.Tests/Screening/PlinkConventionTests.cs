using GpuSurv.Engine.Markers;
using GpuSurv.IO;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Cli.Tests;

public class PlinkConventionTests
{
    private const string Raw = "FID IID PAT MAT SEX PHENOTYPE",
        Traw = "CHR SNP (C)M POS COUNTED ALT";

    [Fact]
    public void A_raw_header_is_split_at_the_last_underscore()
    {
        MarkerSet markers = Open($"{Raw} 1_100_A_G_A rs2_TT(/T) plain\nf 007 dad mum 1 -9 0 1 2\n");

        Assert.Equal(["007"], markers.Subjects);
        Assert.Equal(
            [
                new("1_100_A_G") { EffectAllele = "A" },
                new("rs2") { EffectAllele = "TT", OtherAllele = "T" },
                new("plain"),
            ],
            markers.Markers
        );
    }

    [Fact]
    public void A_traw_header_is_split_into_families_and_members()
    {
        MarkerSet markers = Open(
            $"{Traw} f_007 a_1_a_1 0_b_2 g_x_c g_d_4\n1 rs1 0 5 A G 0 1 2 NA 0\n",
            "c",
            "d_4",
            "2"
        );

        Assert.Equal(["007", "a_1", "b_2", "c", "d_4"], markers.Subjects);
        Assert.Equal(["f", "a_1", "0", "g_x", "g"], markers.Families);
    }

    [Theory]
    [InlineData($"{Raw} rs1_A rs1_HET\nf a 0 0 1 -9 1 1\n", "Export with A in place of AD")]
    [InlineData($"{Raw} rs1_A\nf a 0 0 1 -9 -9\n", "row 2, column 'rs1_A': '-9' is not a count of an allele")]
    [InlineData($"{Raw}\nf a 0 0 1 -9\n", "has no markers")]
    [InlineData($"{Traw} f_a\n1 rs1 0 here A G 1\n", "'here' is not a whole number")]
    [InlineData($"{Traw} f_a_b\n1 rs1 0 5 A G 1\n", "could be the subject 'a_b' or 'b'")]
    public void A_bad_export_is_refused_with_its_cause(string text, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Open(text, "a_b", "b")).Message);

    [Fact]
    public void A_bim_file_may_lack_centimorgans_on_every_line_but_not_on_some()
    {
        using var scratch = new Scratch();
        var genotypes = new SimulatedGenotypes(10, 3, 1);
        string bed = genotypes.Write(scratch["g"]);
        string[] full = File.ReadAllLines(scratch["g.bim"]),
            brief = Array.ConvertAll(full, line => line.Replace("\t0\t", "\t"));
        MarkerSet Read(params string[] lines)
        {
            File.WriteAllLines(scratch["g.bim"], lines);
            return MarkerFile.Open(bed, cancellation: TestContext.Current.CancellationToken);
        }

        Assert.Equal(genotypes.Markers, Read(brief).Markers);
        Assert.Contains(
            "line 2 has 5 fields. It needs six",
            Assert.Throws<InputException>(() => Read(full[0], brief[1], full[2])).Message
        );
        Assert.Contains(
            "line 3 has 6 fields. It needs five",
            Assert.Throws<InputException>(() => Read(brief[0], brief[1], full[2])).Message
        );
    }

    [Theory]
    [InlineData("FID IID\nb 1\na 2\na 1\nc 1", new[] { 2, 1, 0, -1 })]
    [InlineData("FID IID\nb 1\na 2", new[] { 2, 1 })]
    [InlineData("id\n\"b 1\"\n\"a 1\"", new[] { 2, 0 })]
    public void A_member_whose_id_another_family_shares_is_found_by_both(string cohort, int[] positions)
    {
        string[] files =
        [
            $"{Raw} m_A\na 1 0 0 1 -9 0\na 2 0 0 1 -9 1\nb 1 0 0 1 -9 2\n",
            $"{Traw} a_1 a_2 b_1\n1 m 0 5 A G 0 1 2\n",
            "FID IID m\na 1 0\na 2 1\nb 1 2\n",
        ];
        Assert.All(files, file => Assert.Equal(positions, new SubjectMatch(Cohort(cohort), Open(file)).Positions));
    }

    [Theory]
    [InlineData("id\n1\n2", "FID IID m\na 1 0\nb 1 2\n", "Begin the cohort with the columns FID and IID")]
    [InlineData("FID IID\na 1\nb 1", "id m\n1 0\n", "Begin m.txt with the columns FID and IID")]
    [InlineData("FID IID\na 1", "FID IID m\na 1 0\na 1 2\n", "is repeated in m.txt")]
    public void An_id_that_could_be_two_people_is_refused(string cohort, string markers, string cause) =>
        Assert.Contains(
            cause,
            Assert.Throws<InputException>(() => new SubjectMatch(Cohort(cohort), Open(markers))).Message
        );

    [Fact]
    public void A_unique_id_is_matched_alone_with_a_warning_if_its_family_differs()
    {
        var match = new SubjectMatch(
            Cohort("FID IID\na 1\n0 2\n3 3\nb 4"),
            Open("FID IID m\nz 4 0\na 1 0\nz 2 1\nz 3 2\n")
        );

        Assert.Equal([1, 2, 3, 0], match.Positions);
        Assert.StartsWith("1 of the subjects matched by id, such as '4', have another family id", match.Warning);
    }

    [Theory]
    [InlineData("screen", "left right", "")]
    [InlineData("select", "left right", "--lambda 0.02")]
    [InlineData("screen", "time state", "--model pooled")]
    public void Numbering_the_members_within_families_changes_no_result(string command, string outcome, string flags)
    {
        using var scratch = new Scratch();
        const int Subjects = 300;
        string bed = new SimulatedGenotypes(Subjects, 5, 1).Write(scratch["g"]);
        string Results(Func<int, string> ids)
        {
            string[] Rows(int i) =>
                outcome == "left right"
                    ? [$"{ids(i)} {i % 5} {(i % 7 < 3 ? "Inf" : i % 5 + 1)}"]
                    :
                    [
                        $"{ids(i)} 0 0",
                        $"{ids(i)} 1 {(i % 7 == 0 ? 1 : 0)}",
                        $"{ids(i)} 2 {(i % 7 == 0 ? 1 + i % 2 : i % 5 / 3)}",
                    ];
            File.WriteAllLines(scratch["g.fam"], Enumerable.Range(0, Subjects).Select(i => $"{ids(i)} 0 0 0 -9"));
            File.WriteAllLines(
                scratch["d.txt"],
                [$"FID IID {outcome}", .. Enumerable.Range(0, Subjects).Reverse().SelectMany(Rows)]
            );
            var json = ToolRun
                .Of([
                    command,
                    scratch["d.txt"],
                    "--markers",
                    bed,
                    "--json",
                    .. flags.Split(' ', StringSplitOptions.RemoveEmptyEntries),
                ])
                .Json;
            return json[command == "screen" ? "top" : "coefficients"]!.ToJsonString();
        }

        // The two spellings sort alike, so that sums are taken in one order.
        Assert.Equal(Results(i => $"0 {i:000}"), Results(i => $"{i / 3:00} {i % 3}"));
    }

    /// <summary>
    /// Version 0.1.0 tested four of a .raw file's leading columns, and lost the subjects whose Parquet ids had leading
    /// zeros.
    /// </summary>
    [Theory]
    [InlineData($"{Raw} m_A", "f # 0 0 1 -9", 5, 60)]
    [InlineData("id m", "#", 1, 10)]
    public void Wald_tests_that_were_saved_from_a_misread_file_are_redone(
        string header,
        string lead,
        int savedMarkers,
        int savedSubjects
    )
    {
        using var scratch = new Scratch();
        int[] rows = [.. Enumerable.Range(0, 60)];
        var cohort = new Cohort([.. rows.Select(i => i % 4.0)], [.. rows.Select(i => i % 4 + 1.0 + i % 5)], [])
        {
            Ids = [.. rows.Select(i => $"{i}")],
        };
        MarkerSet markers = Open(
            $"{header}\n{string.Concat(rows.Select(i => $"{lead.Replace("#", $"{i}")} {i % 3}\n"))}"
        );
        var options = new ScreenOptions
        {
            Test = MarkerTest.Wald,
            Model = new WeibullModel(),
            Threads = 1,
        };
        double Estimate(Checkpoint? checkpoint) =>
            Survival
                .Screen(
                    cohort,
                    markers,
                    options with
                    {
                        Checkpoint = checkpoint,
                    },
                    cancellation: TestContext.Current.CancellationToken
                )
                .Markers.Single()
                .Estimates[0];

        // Mean, subjects, p-value, its source, note, whether refitted, estimate and standard error.
        double[] record = [1, savedSubjects, 9, (int)PValueSource.Wald, 0, 1, 123, 1];
        using (var old = Checkpoint.Open(scratch.Folder, "screen"))
            old.Save([
                new LogEntry(
                    0,
                    1,
                    0,
                    BackendKind.Cpu,
                    [.. Enumerable.Repeat(record, savedMarkers).SelectMany(cells => cells)]
                ),
            ]);
        using var saved = Checkpoint.Open(scratch.Folder, "screen");

        Assert.Equal(Estimate(null), Estimate(saved));
    }

    private static MarkerSet Open(string text, params string[] cohortIds)
    {
        using var scratch = new Scratch();
        return MarkerFile.Open(
            scratch.Write("m.txt", text),
            cohortIds,
            cancellation: TestContext.Current.CancellationToken
        );
    }

    /// <summary>A cohort from the lines of its id columns.</summary>
    private static Cohort Cohort(string ids)
    {
        using var scratch = new Scratch();
        return CohortFile
            .Read(
                scratch.Write(
                    "c.txt",
                    string.Concat(ids.Split('\n').Select((line, k) => $"{line} {(k == 0 ? "left right" : "1 2")}\n"))
                )
            )
            .Cohort;
    }
}
