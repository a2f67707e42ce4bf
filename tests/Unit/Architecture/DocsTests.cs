using System.Text.RegularExpressions;
using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Loading;
using VBackup.Service.Configuration;

namespace VBackup.Tests.Unit.Architecture;

public sealed class DocsTests
{
    [Fact]
    public void The_plugin_guide_shows_the_sample_as_it_is() => Assert.Contains(
        File.ReadAllText(Path.Join(Repository.Root, "plugins/Sample/SamplePlugin.cs")),
        File.ReadAllText(Path.Join(Repository.Root, "docs/plugins.md")));

    [Fact]
    public void Every_file_and_folder_that_the_architecture_page_names_exists()
    {
        string[] tops = ["src", "tests", "docs"];
        var paths = tops.SelectMany(top =>
            Directory.GetFileSystemEntries(Path.Join(Repository.Root, top), "*", SearchOption.AllDirectories));
        var existing = paths.Where(path => !Regex.IsMatch(path, "/(bin|obj)/")).ToList();
        var page = File.ReadAllText(Path.Join(Repository.Root, "docs/architecture.md"));
        var named = Regex.Matches(page, @"`((?:src|tests|docs|[A-Z])[\w./-]*(?:\.cs|\.md|\.txt|\.css|/))`")
            .Select(match => match.Groups[1].Value.TrimEnd('/'))
            .Except(["src", "CHANGELOG.md"])
            .ToList();

        Assert.Contains("Engine/JobSteps/BackupStep.cs", named);
        Assert.Empty(named.FindAll(name => !existing.Exists(path => path.EndsWith($"/{name}", StringComparison.Ordinal))));
    }

    [Fact]
    public void The_docs_name_every_key_that_is_no_modules()
    {
        var folder = Path.Join(Repository.Root, "docs");
        var docs = string.Concat(Directory.GetFiles(folder, "*.md").Append($"{folder}/modules/mqtt.md").Select(File.ReadAllText));
        Type[] sections =
            [typeof(ServiceFile), typeof(BaseFile), typeof(JobFile), typeof(JobFile.NamedSource), typeof(Timeframes.Definition)];
        var keys = sections.SelectMany(OptionKey.AllSpellings).Distinct();

        Assert.Contains("bandwidth_limit", keys);
        Assert.DoesNotContain(keys, key => !docs.Contains($"`{key}`", StringComparison.Ordinal));
    }
}
