using System.Text.RegularExpressions;

namespace GpuSurv.Cli.Tests;

/// <summary>Runs the examples of every page. GPUSURV_DOCS narrows it to the pages whose path holds that text.</summary>
[CollectionDefinition(nameof(DocsTests), DisableParallelization = true)]
[Collection(nameof(DocsTests))]
public sealed partial class DocsTests
{
    public static TheoryData<string> Pages =>
        [
            .. Directory
                .EnumerateFiles(Repository.File("docs"), "*.md", SearchOption.AllDirectories)
                .Concat(Directory.EnumerateFiles(Repository.Root, "README.md"))
                .Select(path => Path.GetRelativePath(Repository.Root, path))
                .Where(path =>
                    path.Contains(Environment.GetEnvironmentVariable("GPUSURV_DOCS") ?? "", StringComparison.Ordinal)
                )
                .Order(),
        ];

    [Theory]
    [MemberData(nameof(Pages))]
    public void The_examples_of_a_page_work(string page) => Check(File.ReadAllText(Repository.File(page)));

    [Theory]
    [InlineData("```sh\ngit clone somewhere\ngpusurv predict \\\n  absent.json absent.csv\n```", "absent.json")]
    [InlineData(
        "```sh\ndotnet run --project src/GpuSurv.Cli -c Release -- predict absent.json absent.csv\n```",
        "absent.json"
    )]
    [InlineData("<!-- not run: slow -->\n```sh\ngpusurv predict a b --tims 1\n```", "--tims")]
    [InlineData("<!-- not run: slow -->\n```csharp\nConsole.Write(Product.Version);\n```", "Product")]
    [InlineData(
        "```csharp\nstring name = \"absent.json\";\n```\n\n```csharp\nModelFile.Load(name);\n```",
        "'absent.json' does not exist"
    )]
    public void A_broken_example_is_caught(string markdown, string cause) =>
        Assert.Contains(cause, Assert.ThrowsAny<Exception>(() => Check(markdown)).Message);

    private static void Check(string markdown)
    {
        using var scratch = new Scratch();
        foreach (string file in Directory.EnumerateFiles(Repository.File("examples"), "*", SearchOption.AllDirectories))
        {
            string copy = scratch[Path.GetRelativePath(Repository.Root, file)];
            Directory.CreateDirectory(Path.GetDirectoryName(copy)!);
            File.Copy(file, copy);
        }
        var blocks = DocPage.Blocks(markdown).ToLookup(block => block.Language);
        foreach (var block in blocks["sh"])
        {
            foreach (string statement in DocPage.Statements(block.Code))
            {
                if (block.Runs)
                    RunInShell(statement, scratch.Folder);
                else
                    CheckFlags(statement);
            }
        }
        RunSnippets(blocks["csharp"], scratch.Folder);
    }

    private static void RunInShell(string statement, string folder)
    {
        string? bash = ChildProcess.Find("bash");
        Assert.SkipWhen(bash is null, "The examples need bash.");
        foreach (string plink in Array.FindAll(["plink2", "plink1.9"], statement.Contains))
            Assert.SkipWhen(ChildProcess.Find(plink) is null, $"The examples need {plink}.");
        string script =
            $"set -e -o pipefail; host=$1 tool=$2; gpusurv() {{ \"$host\" \"$tool\" \"$@\"; }}\n{statement}\n";
        var run = ChildProcess.Run(
            bash,
            ["-c", script, "example", ChildProcess.Dotnet, ChildProcess.ToolAssembly],
            folder
        );
        Assert.True(run.Exit == 0, $"Exit {run.Exit} from: {statement}\n{run.Error}");
    }

    private static void CheckFlags(string statement)
    {
        if (Call().Match(statement) is not { Success: true } call)
            return;
        var known = Parser
            .FindSyntax(call.Groups["command"].Value)
            .AllOptions.Select(flag => flag.Name)
            .Append("--help")
            .ToHashSet();
        foreach (Capture flag in call.Groups["flag"].Captures)
            Assert.True(known.Contains(flag.Value), $"There is no {flag.Value} in: {statement}");
    }

    private static void RunSnippets(IEnumerable<DocBlock> blocks, string folder)
    {
        string before = "";
        foreach (var block in blocks)
        {
            var snippet = Snippet.Compile(block.Code);
            if (snippet.Errors.Length > 0 && before.Length > 0)
                snippet = Snippet.Compile(before + block.Code);
            Assert.True(snippet.Errors.Length == 0, $"{string.Join('\n', snippet.Errors)}\nin:\n{snippet.Code}");
            if (!block.Runs)
                continue;
            snippet.Run(folder);
            before = snippet.Code;
        }
    }

    [GeneratedRegex(@"gpusurv (compare )?(?<command>\w[\w-]*)( +((?<flag>--[\w-]+)\S*|[^\s|#;&]+))*")]
    private static partial Regex Call();
}
