namespace GpuSurv.Cli.Tests;

/// <summary>Many marker files, and subsets of them, against one file that holds just the wanted markers.</summary>
public sealed class ManyFilesTests : IDisposable
{
    private readonly SmallBiobank bank = new("1", "2", "10", "X");

    public ManyFilesTests()
    {
        foreach (var chromosome in bank.Variants.GroupBy(variant => variant.Chromosome))
            bank.Bed($"chr{chromosome.Key}", chromosome);
    }

    private string Glob => bank["chr*"];

    public void Dispose() => bank.Dispose();

    [Fact]
    public void Lists_globs_and_a_shells_words_give_the_table_of_one_file()
    {
        string expected = File.ReadAllText(bank.Screen(bank.Bed("all")));
        bank.Write("chr1.log", ["PLINK was here"]);
        string[] found = [.. Directory.GetFiles(bank.Folder, "chr*").Order(StringComparer.Ordinal)];

        Assert.Equal(expected, File.ReadAllText(bank.Screen(Glob)));
        Assert.Equal(
            expected,
            File.ReadAllText(bank.Screen($"{bank["chr[12].bed"]},{bank["chr{1..22}.bed"]},{bank["chrX"]}"))
        );
        Assert.Equal(expected, File.ReadAllText(bank.Screen(found[0], found[1..])));
    }

    [Fact]
    public void A_file_with_fewer_subjects_in_another_order_is_lined_up_by_id()
    {
        int[] some = [.. SmallBiobank.Everyone.Where(i => i % 30 != 3).OrderBy(i => i * 7 % 31)];
        bank.Bed("chrX", bank.Variants[^6..], some);
        foreach (var variant in bank.Variants[^6..])
            Array.ForEach([.. SmallBiobank.Everyone.Except(some)], i => variant.Copies[i] = null);
        string whole = bank.Screen(bank.Bed("all"));

        Assert.Equal(File.ReadAllText(whole), File.ReadAllText(bank.Screen(Glob)));
        AssertClose(whole, bank.Screen($"{bank["chrX.bed"]},{Glob}"));
        Assert.Contains("chrX.fam lacks 10 of the 301 subjects", ToolRun.Of(bank.Job(Glob)).Succeeded().Error);
    }

    [Theory]
    [InlineData("f5 s5 0 0 ", "f6 s6 0 0 ", "'s6' is repeated in chr2.fam")]
    [InlineData("f5 s5 ", "g5 s5 ", "'g5' in chr2.fam, but of 'f5' in chr1.fam")]
    [InlineData(" s", " t", "chr1.fam and chr2.fam share no id")]
    [InlineData(" 0 0 1 ", " 0 0 2 ", "has one sex in chr2.fam")]
    public void Files_that_disagree_on_their_subjects_are_refused_by_name(string old, string changed, string cause)
    {
        File.WriteAllText(bank["chr2.fam"], File.ReadAllText(bank["chr2.fam"]).Replace(old, changed));
        Assert.Contains(cause, ToolRun.Refused(bank.Job(Glob)));
    }

    [Theory]
    [InlineData("chr7*", "", "No file matches")]
    [InlineData("chr*.bim", "", "matches no marker file")]
    [InlineData("chr1.bed,whole.txt", "", "cannot be analysed together")]
    [InlineData("chr*", "--region 1,chr7", "--region 'chr7' holds no marker")]
    [InlineData("chr*", "--region 1:9000-9999", "--region '1:9000-9999' holds no marker")]
    [InlineData("chr*", "--region 1:5-2", "--region cannot be '1:5-2'")]
    [InlineData("chr*", "--region 1:1-b", "--region cannot be '1:1-b'")]
    [InlineData("chr*", "--extract @whole.txt", "--extract whole.txt matches no marker")]
    [InlineData("chr*", "--min-info 0.8", "--min-info does not apply to hard calls")]
    [InlineData("chr*", "--split-par b12", "--split-par cannot be 'b12'")]
    [InlineData("whole.txt", "--region 1", "--region needs positions")]
    public void What_cannot_be_meant_is_refused(string markers, string flags, string cause)
    {
        string files = string.Join(',', markers.Split(',').Select(name => bank[name]));
        string[] words = flags.Split(' ', StringSplitOptions.RemoveEmptyEntries);
        string[] more = Array.ConvertAll(words, word => word[0] == '@' ? bank[word[1..]] : word);
        Assert.Contains(cause, ToolRun.Refused(bank.Job(files, more)));
    }

    [Fact]
    public void Subsets_give_the_table_of_the_wanted_markers_and_are_counted()
    {
        string list = bank.Write("ids.txt", ["1_0 1_1", "2_1", "2_3\r", "2_3", "2_5", "X_2", "X_4", "10_1", "absent"]);
        string[] flags = ["--region", "chr2:2000-4000,23,1:2000", "--extract", list];
        string[] wanted = ["1_1", "2_1", "2_3", "X_2", "X_4"];

        string table = bank.Screen(Glob, flags);

        string few = bank.Bed("few", bank.Variants.Where(variant => wanted.Contains(variant.Id)));
        Assert.Equal(File.ReadAllText(bank.Screen(few)), File.ReadAllText(table));
        ToolRun run = ToolRun.Of(bank.Job(Glob, flags)).Succeeded();
        Assert.Matches(
            @"In the files +24\s+Left out: outside the regions +14\s+Left out: not in the list to extract +5",
            run.Output
        );
        Assert.Contains("4 of the 9 ids of --extract ids.txt match no marker of the regions", run.Error);
        Assert.Contains("outside the regions", File.ReadAllText(table.Replace("markers.tsv", "report.html")));
        var counts = ToolRun.Of([.. bank.Job(Glob, flags), "--json"]).Json["leftOut"]!["markers"]!.AsArray();
        Assert.Equal([14, 5], counts.Select(subset => (int)subset!["count"]!));
    }

    [Fact]
    public void Selection_takes_many_files_and_subsets()
    {
        string[] Select(params string[] more) =>
            ["select", bank["whole.txt"], "--model", "weibull", "--lambda", "0.03", "--json", "--markers", .. more];
        string few = bank.Bed("few", [.. bank.Variants[..6], .. bank.Variants[^6..]]);

        var many = ToolRun.Of(Select(Glob, "--region", "1,X")).Json;

        Assert.Equal(
            ToolRun.Of(Select(few)).Json["coefficients"]!.ToJsonString(),
            many["coefficients"]!.ToJsonString()
        );
        Assert.Equal(12, (int)many["markers"]!["leftOut"]![0]!["count"]!);
    }

    [Fact]
    public void Shards_made_elsewhere_merge_and_every_input_is_in_their_fingerprint()
    {
        bank.Write("covariates.txt", ["#IID age", .. SmallBiobank.Everyone.Select(i => $"s{i} {bank.Ages[i]}")]);
        bank.Write("out.txt", ["s1"]);
        bank.Write("ids.txt", bank.Variants.Skip(1).Select(variant => variant.Id));
        string[] job =
        [
            .. "screen outcomes.txt --markers chr*.bed --model weibull --covariate-file covariates.txt".Split(' '),
            .. "--remove out.txt --extract ids.txt".Split(' '),
        ];
        void Run(params string[] more) =>
            ChildProcess
                .Run(ChildProcess.Dotnet, [ChildProcess.ToolAssembly, .. job, .. more], bank.Folder)
                .Succeeded();
        Run("--out", "parts", "--shard", "1/2");
        Run("--out", "parts", "--shard", "2/2");

        foreach (string input in (string[])["chr10.bim", "chrX.fam", "covariates.txt", "out.txt", "ids.txt"])
        {
            string text = File.ReadAllText(bank[input]);
            File.WriteAllText(bank[input], text + "\n");
            Assert.Contains("file changed", ToolRun.Refused("merge", bank["parts"]));
            File.WriteAllText(bank[input], text);
        }
        ToolRun.Of("merge", bank["parts"]).Succeeded();

        string whole = bank.Screen(Glob, "--remove", bank["out.txt"], "--extract", bank["ids.txt"]);
        Assert.Equal(File.ReadAllText(whole), File.ReadAllText(bank["parts/markers.tsv"]));
        bank.Bed("chr3", bank.Variants[..1]);
        Assert.Contains("the --markers file changed", ToolRun.Refused("merge", bank["parts"]));
    }

    [Fact]
    public void A_job_script_leaves_the_glob_to_the_tool()
    {
        string[] slurm = ["--out", bank["o"], "--executor", "slurm", "--shards", "2", "--dry-run"];
        string script = ToolRun.Of(bank.Job(Glob, ["--region", "1;$(x)", .. slurm])).Succeeded().Output;
        Assert.Contains($"--markers '{Glob}' --region '1;$(x)'", script);
    }

    [Fact]
    public void The_catalogs_table_is_sorted_whatever_the_files_order()
    {
        bank.Bed("chr2", bank.Variants[6..12].Reverse());
        string[] export =
        [
            "--gwas-ssf",
            "--trait",
            "t",
            "--assembly",
            "GRCh38",
            "--ancestry",
            "a",
            "--genotyping",
            "g",
        ];
        string table = bank.Screen($"{bank["chrX.bed"]},{Glob}", export).Replace("markers.tsv", "gwas-ssf.tsv");

        var places = File.ReadLines(table).Skip(1).Select(line => string.Join(':', line.Split('\t')[..2]));
        Assert.Equal(bank.Variants.Select(v => $"{v.Chromosome.Replace("X", "23")}:{v.Position}"), places);
    }

    private static void AssertClose(string expected, string actual)
    {
        var rows = SmallBiobank.Rows(actual);
        foreach ((string id, var row) in SmallBiobank.Rows(expected))
        {
            foreach (string column in (string[])["beta", "standard_error", "effect_allele_frequency", "n"])
                Assert.Equal(SmallBiobank.Number(row[column]), SmallBiobank.Number(rows[id][column]), 1e-7);
        }
    }
}
