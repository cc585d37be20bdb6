use std::path::Path;

use dolqr_formats::{Column, Table, TableOptions};

fn table(file: &str) -> Table {
    let folder = std::env::var("DOLQR_DATA").expect("DOLQR_DATA names the data folder");
    Table::read(Path::new(&folder).join(file), &TableOptions::default()).unwrap()
}

#[test]
#[ignore = "needs DOLQR_DATA"]
fn smard_prices_as_downloaded_equal_the_clean_ones() {
    let zones = "Deutschland/Luxemburg,Belgien,Dänemark 1,Dänemark 2,Frankreich,Niederlande,Norwegen 2,\
                 Österreich,Polen,Schweden 4,Schweiz,Tschechien,Italien (Nord),Slowenien,Ungarn";
    let original =
        table("series/smard_day_ahead_2024.original.csv").select(&Column::parse_list(zones).unwrap());
    let clean = table("series/smard_day_ahead_2024.clean.csv");
    let prices = clean.select(&(2..=16).map(Column::Number).collect::<Vec<_>>()).unwrap();
    assert_eq!(prices.rows.len(), 366 * 24);
    assert_eq!(original.unwrap().rows, prices.rows);
    assert!(clean.time_column().unwrap().unwrap().seconds.windows(2).all(|pair| pair[1] - pair[0] == 3600.0));
}

#[test]
#[ignore = "needs DOLQR_DATA"]
fn tclab_log_is_read() {
    let log = table("logs/tclab_mimo.original.txt");
    let selection = log.select(&Column::parse_list("temperature 1,Heater 2").unwrap()).unwrap();
    assert_eq!((&selection.rows[0], selection.rows.last()), (&vec![20.83, 0.0], Some(&vec![53.48, 10.0])));
    assert_eq!(log.time_column().unwrap().unwrap().column, 1);
}
