using CsCheck;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Platform.Tables;

namespace VBackup.Tests.Unit.Mirroring;

public sealed class PathTableTests
{
    private static readonly Gen<MirrorEntry> Entries = Gen.Select(
        Gen.OneOf("", "a", "a/b", "a/\u00e9", "b/a"),
        Gen.OneOf(0L, -1, 1_800_000_000, uint.MaxValue, 1L << 32, 9_223_372_035, 9_223_372_036),
        Gen.OneOf<string>(null, "short", new string('0', 64), new string('e', 64), new string('e', 66)),
        Gen.OneOf<long?>(null, 0, 7, long.MaxValue),
        Gen.OneOf<bool?>(null, false, true),
        Gen.OneOf<string>(null, "other"),
        (path, number, hash, storedSize, flag, sameAs) => new MirrorEntry(path, 0x81A4, 1, 2, number, 999_999_999, number)
        {
            Sha256 = hash,
            StoredSize = storedSize,
            Pending = flag,
            Damaged = !flag,
            SameAs = sameAs,
            Changed = flag is null ? null : DateTimeOffset.UnixEpoch,
        });

    [Fact]
    public void A_table_gives_back_what_a_dictionary_would_and_counts_only_real_changes() =>
        Gen.Select(Entries, Gen.Bool).Array[1, 20].ForAll(300, changes =>
        {
            var table = new EntryTable(new PathIds());
            var expected = new Dictionary<string, MirrorEntry>();
            foreach (var (entry, removes) in changes)
            {
                var before = (Entry: expected.GetValueOrDefault(entry.Path), table.Version);
                table[entry.Path] = expected[entry.Path] = entry;
                Assert.Equal(before.Entry == entry, before.Version == table.Version);
                if (removes)
                {
                    table.Remove(entry.Path);
                    expected.Remove(entry.Path);
                }
            }

            Assert.Equal(expected.Values.ToHashSet(), table.Values.ToHashSet());
            return Task.CompletedTask;
        });

    [Fact]
    public void Paths_keep_their_ids_as_their_number_grows()
    {
        var ids = new PathIds();
        var paths = Enumerable.Range(0, 40_000).Select(n => n == 500 ? new string('x', 200_000) : $"{n % 70}/\u00fc-{n}").ToList();

        paths.ForEach(path => ids.Add(path));

        Assert.Equal(paths, paths.Select(path => ids[ids.Find(path).Value]));
        Assert.Equal((paths.Count, null), (ids.Count, ids.Find("0/absent")));
    }
}
