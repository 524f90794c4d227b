//! Generated states, as a map from each name to a number or an array.

use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};
use core::fmt::{self, Formatter};

use serde::de::{Error, MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::generated::{Extent, Integer, Named};

/// `system!` cannot see this crate's features, so it always calls this.
#[doc(hidden)]
#[macro_export]
macro_rules! __serde_for_state {
    ([$($real:ident)?] $state:ty, $declared:expr, $is_fixed:expr, $zeros:expr) => {
        impl<$($real: $crate::__private::Real + $crate::__private::serde::Serialize)?>
            $crate::__private::serde::Serialize for $state
        {
            #[inline]
            fn serialize<__S: $crate::__private::serde::Serializer>(
                &self,
                __serializer: __S,
            ) -> ::core::result::Result<__S::Ok, __S::Error> {
                $crate::__private::write_state(self, __serializer)
            }
        }

        impl<'de, $($real: $crate::__private::Real + $crate::__private::serde::Deserialize<'de>)?>
            $crate::__private::serde::Deserialize<'de> for $state
        {
            #[inline]
            fn deserialize<__D: $crate::__private::serde::Deserializer<'de>>(
                __deserializer: __D,
            ) -> ::core::result::Result<Self, __D::Error> {
                $crate::__private::read_state(__deserializer, &$declared, $is_fixed, $zeros)
            }
        }
    };
}

#[derive(Serialize, Deserialize)]
struct Array<Values> {
    ranges: Vec<[Integer; 2]>,
    values: Values,
}

/// Writes each variable under its name.
pub fn write_state<Y, S>(y: &Y, serializer: S) -> Result<S::Ok, S::Error>
where
    Y: Named<Real: Serialize>,
    S: Serializer,
{
    let (extents, mut map) = (y.extents(), serializer.serialize_map(Some(Y::NAMES.len()))?);
    for (k, name) in Y::NAMES.iter().enumerate() {
        let extent = Extent::of(extents.as_ref(), 0, k);
        let values = &y.flat()[extent.addresses()];
        if extent.is_array() {
            map.serialize_entry(name, &Array { ranges: extent.ranges(), values })?;
        } else {
            map.serialize_entry(name, &values[0])?;
        }
    }
    map.end()
}

/// `declared` has the rank of each variable, and also its ranges if the size `is_fixed`.
pub fn read_state<'de, Y, D>(
    deserializer: D,
    declared: &[Extent],
    is_fixed: bool,
    zeros: fn(&[Extent]) -> Y,
) -> Result<Y, D::Error>
where
    Y: Named<Real: Deserialize<'de>>,
    D: Deserializer<'de>,
{
    deserializer.deserialize_map(Reader { declared, is_fixed, zeros })
}

struct Reader<'a, Y> {
    declared: &'a [Extent],
    is_fixed: bool,
    zeros: fn(&[Extent]) -> Y,
}

impl<Y: Named> Reader<'_, Y> {
    /// Where variable `k` goes, if the array fits its declaration.
    fn extent(
        &self,
        k: usize,
        offset: usize,
        array: &Array<Vec<Y::Real>>,
    ) -> Result<Extent, String> {
        let (name, declared) = (Y::NAMES[k], Extent::of(self.declared, 0, k).ranges());
        let extent = match (&array.ranges[..], declared.len()) {
            ([], 0) => Extent::new(offset, []),
            (&[range], 1) => Extent::new(offset, [range]),
            (&[rows, columns], 2) => Extent::new(offset, [rows, columns]),
            (&[planes, rows, columns], 3) => Extent::new(offset, [planes, rows, columns]),
            (found, rank) => {
                return Err(format!("`{name}` has {} ranges, not {rank}", found.len()));
            }
        };
        if self.is_fixed && array.ranges != declared {
            return Err(format!("`{name}` has the ranges {:?}, not {declared:?}", array.ranges));
        }
        let (found, count) = (array.values.len(), extent.count());
        if found != count {
            return Err(format!("`{name}` has {found} values, but its ranges hold {count}"));
        }
        Ok(extent)
    }
}

impl<'de, Y: Named<Real: Deserialize<'de>>> Visitor<'de> for Reader<'_, Y> {
    type Value = Y;

    fn expecting(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "a `{}`", Y::NAME)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Y, A::Error> {
        let mut arrays: Vec<Option<Array<Vec<Y::Real>>>> = Y::NAMES.iter().map(|_| None).collect();
        let mut next = 0;
        while let Some(name) = map.next_key::<String>()? {
            // Names mostly come in order, so the search starts after the last one.
            let k = ((next..arrays.len()).chain(0..next).find(|&k| Y::NAMES[k] == name))
                .ok_or_else(|| Error::unknown_field(&name, Y::NAMES))?;
            let array = if Extent::of(self.declared, 0, k).is_array() {
                map.next_value()?
            } else {
                Array { ranges: Vec::new(), values: vec![map.next_value()?] }
            };
            if arrays[k].replace(array).is_some() {
                return Err(Error::duplicate_field(Y::NAMES[k]));
            }
            next = k + 1;
        }
        let (mut extents, mut values) = (Vec::new(), Vec::new());
        for (k, array) in arrays.into_iter().enumerate() {
            let array = array.ok_or_else(|| Error::missing_field(Y::NAMES[k]))?;
            extents.push(self.extent(k, values.len(), &array).map_err(Error::custom)?);
            values.extend(array.values);
        }
        let mut y = (self.zeros)(&extents);
        if y.flat().len() != values.len() {
            return Err(Error::custom(format!("{} values are too many for a state", values.len())));
        }
        y.fill_from(&values);
        Ok(y)
    }
}
