using System.IO.Compression;
using System.Security.Cryptography;
using System.Text;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Engine.Guarding;
using VBackup.Core.Planning.Guards;
using VBackup.Core.State.Jobs;

namespace VBackup.Tests.Unit.Guarding;

/// <summary>What counts as scrambled, tried on copies of real trees of this machine.</summary>
public sealed class ScramblingTests : TemporaryFolder
{
    private const string Documents = "/usr/share/perl", Programs = "/usr/lib/python3";

    [Theory]
    [InlineData(1, "", true)]
    [InlineData(1, ".locked", true)]
    [InlineData(2, "", true)]
    [InlineData(20, "", false)]
    public async Task Encrypting_much_of_a_tree_is_found_also_under_new_names(int everyNth, string newEnding, bool isFound)
    {
        Copy(Documents, "data/documents");

        var findings = await FindingsAsync(() =>
        {
            foreach (var file in Files().Where((_, number) => number % everyNth == 0))
            {
                var length = (int)new FileInfo(file).Length;
                File.Delete(file);
                File.WriteAllBytes(file + newEnding, RandomNumberGenerator.GetBytes(length));
            }
        });

        Assert.Equal(isFound ? [HoldCause.Scrambled] : [], findings);
    }

    [Theory]
    [InlineData(150, 4)]
    [InlineData(1, 5000)]
    public async Task Tiny_files_and_a_single_file_are_found_too(int count, int length)
    {
        Enumerable.Range(0, count).ToList().ForEach(number => Write($"data/{number}", $"{number}".PadRight(length, '\n')));

        var findings = await FindingsAsync(() => Files().ForEach(file => File.WriteAllBytes(file, RandomNumberGenerator.GetBytes(length))));

        Assert.Equal([HoldCause.Scrambled], findings);
    }

    [Theory]
    [InlineData("7z\u00bc\u00af'\u001c\0\u0004")]
    [InlineData("PK\u0003\u0004\u0014\0\u0001\0")]
    [InlineData("-----BEGIN PGP MESSAGE-----\n\n")]
    public async Task Files_that_became_locked_archives_or_armored_messages_are_found(string heading)
    {
        Enumerable.Range(0, 20).ToList().ForEach(number => Write($"data/{number}", new string('a', 2000)));
        var noise = RandomNumberGenerator.GetBytes(2000);
        var body = heading.StartsWith('-') ? Encoding.ASCII.GetBytes(Convert.ToBase64String(noise)) : noise;

        var findings = await FindingsAsync(
            () => Files().ForEach(file => File.WriteAllBytes(file, [.. Encoding.Latin1.GetBytes(heading), .. body])));

        Assert.Equal([HoldCause.Scrambled], findings);
    }

    [Theory]
    [InlineData(40, false)]
    [InlineData(100, true)]
    public void Without_an_earlier_sample_a_source_that_always_held_noise_raises_no_alarm(int rewritten, bool isFound)
    {
        var (then, size) = (DateTimeOffset.UnixEpoch.AddYears(50), new SourceSize(100, 1000));
        var sample = new ContentSample(0, [], [100])
        {
            NoiseChanged = [.. Enumerable.Range(0, 100).Select(number => then.AddDays(number < rewritten ? 1 : -1))],
        };
        var now = new Baseline(then.AddDays(2), []) { Sources = [new("", new SourceProfile(size) { Content = sample })] };

        var findings = new SourceRules(now, name => name).Compare(Baseline.OfSizes(then, [new("", size)]));

        Assert.Equal(isFound, findings.Any());
    }

    [Fact]
    public async Task Adding_photos_or_even_encrypted_files_raises_no_alarm()
    {
        Copy(Documents, "data/documents");
        var photo = File.ReadAllBytes(Path.Join(Repository.Root, "docs/dashboard.png"))[..4096];

        Assert.Empty(await FindingsAsync(() => Add("photos", () => photo)));
        Assert.Empty(await FindingsAsync(() => Add("vault", () => RandomNumberGenerator.GetBytes(2000))));

        void Add(string folder, Func<byte[]> content) =>
            Enumerable.Range(0, 1000).ToList().ForEach(number => Write($"data/{folder}/{number}", content()));
    }

    [Fact]
    public async Task An_update_that_replaces_every_file_raises_no_alarm()
    {
        Copy(Documents, "data/app");

        Assert.Empty(await FindingsAsync(() =>
        {
            Directory.Delete(At("data/app"), recursive: true);
            Copy(Programs, "data/app");
        }));
    }

    [Fact]
    public async Task Compressing_every_file_raises_no_alarm()
    {
        Copy(Documents, "data/logs");

        var findings = await FindingsAsync(() => Files().ForEach(file =>
        {
            using var packed = new GZipStream(File.Create(file + ".gz"), CompressionLevel.Fastest);
            packed.Write(File.ReadAllBytes(file));
            File.Delete(file);
        }));

        Assert.DoesNotContain(HoldCause.Scrambled, findings);
    }

    private List<string> Files() => [.. Directory.GetFiles(At("data"), "*", SearchOption.AllDirectories).Order(StringComparer.Ordinal)];

    /// <summary>The start of each of the first thousand files is all that the guard would read.</summary>
    private void Copy(string tree, string folder)
    {
        var withoutLinks = new EnumerationOptions { RecurseSubdirectories = true, AttributesToSkip = FileAttributes.ReparsePoint };
        var files = Directory.GetFiles(tree, "*", withoutLinks).Order(StringComparer.Ordinal).Take(1000).ToList();
        Assert.Equal(1000, files.Count);
        files.ForEach(file => Write(folder + file[tree.Length..], [.. File.ReadAllBytes(file).Take(2000)]));
    }

    private async Task<IEnumerable<HoldCause>> FindingsAsync(Action change)
    {
        var before = await RulesAsync();
        change();
        return (await RulesAsync()).Compare(before.Now).Select(finding => finding.Cause);
    }

    private async Task<SourceRules> RulesAsync()
    {
        var survey = await SourceScan.OfAsync(
            [new SourceView("", At("data"), [])], source => Task.FromResult(SourceProfiler.Of(source, null, Cancel)));
        return survey.Rules(DateTimeOffset.UnixEpoch, source => source.Directory);
    }
}
