using System.Text;
using VBackup.Modules.Databases.MySql;

namespace VBackup.Tests.Unit.Databases;

public sealed class MySqlDumpFileTests : TemporaryFolder
{
    private const string Start = "SET NAMES utf8mb4;\n\n--\n-- Current Database: `shop`\n--\n\nUSE `shop`;\n";

    [Fact]
    public async Task A_lock_becomes_a_comment_wherever_it_lies_and_no_other_byte_changes()
    {
        for (var offset = 65_510; offset < 65_545; offset++)
        {
            var before = Start.PadRight(offset, 'x');
            Write("dump.sql", $"{before}\nLOCK TABLES `t` WRITE;\nINSERT 'LOCK TABLES `ü`';\r\nUNLOCK TABLES;\n");

            Assert.Equal($"{before}\n-- K TABLES `t` WRITE;\nINSERT 'LOCK TABLES `ü`';\r\nUNLOCK TABLES;\n", await FirstPartAsync());
        }
    }

    [Fact]
    public async Task The_views_are_found_however_long_they_are()
    {
        var tables = $"{Start}{new string('t', 300_000)}\n--\n-- Dumping routines for database 'shop'\n--\n\n--";
        var views = Enumerable.Range(0, 5).Select(n => $"\n-- Final view structure for view `ü{n}`\n--\n{new string('v', 50_000)};\n--");
        Write("dump.sql", $"{tables}\n-- Current Database: `shop`\n--\n\nUSE `shop`;\n\n--{string.Concat(views)}");

        var dump = new MySqlDumpFile(At("dump.sql"));

        Assert.Equal(tables, await FirstPartAsync());
        Assert.Equal(["ü0", "ü1", "ü2", "ü3", "ü4"], dump.Views.Select(view => view.Name));
        Assert.Equal("SET NAMES utf8mb4;\n\n--\nUSE `shop`;\n", dump.Preamble);
    }

    private async Task<string> FirstPartAsync()
    {
        using var fed = new MemoryStream();
        await new MySqlDumpFile(At("dump.sql")).CopyFirstPartAsync(fed, Cancel);
        return Encoding.UTF8.GetString(fed.ToArray());
    }
}
