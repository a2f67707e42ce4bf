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
